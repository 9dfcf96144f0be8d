"""The `Boundary` that a problem's symmetry calls for.

Symmetry reduces the interfaces to spheres, to rings, or not at all (panels). Each has a mesh, which
knows no permittivity.
"""

from rse.operators.problem import Problem
from rse.operators.statics import panel_mesh, ring_mesh
from rse.operators.statics.charges import Boundary
from rse.operators.statics.panels import Panels
from rse.operators.statics.rings import Rings
from rse.operators.statics.spheres import Spheres

_MANY_PATCHES = 2000  # so many are small, and have about the fewest nodes each


def of(problem: Problem) -> Boundary:
    parts = problem.resonator.parts
    match problem.block.dimension:
        case 1:
            return Spheres(problem.scene, problem.block, parts)
        case 2:
            return Rings(ring_mesh.mesh(problem.scene, problem.resolution), problem.block, parts)
    return Panels(panel_mesh.mesh(problem.scene, problem.resolution), problem.block, parts)


def node_count(problem: Problem) -> int:
    scene = problem.scene
    patches = len(scene.interfaces())
    if problem.block.dimension == 1 or not patches:
        return patches
    if patches > _MANY_PATCHES:
        return ring_mesh.NODES * patches // len(scene.images)
    mesh = ring_mesh if problem.block.dimension == 2 else panel_mesh
    return mesh.node_count(scene, problem.resolution)
