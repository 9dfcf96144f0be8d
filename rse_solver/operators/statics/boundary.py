"""The `Boundary` that a problem's symmetry calls for.

Symmetry reduces the interfaces to spheres, to rings, or not at all (panels). Each has a mesh, which
knows no permittivity.
"""

from typing import Any

from rse_solver.geometry.scene import Scene
from rse_solver.geometry.sketch import Sketch
from rse_solver.materials.anisotropy import MOST_NODES
from rse_solver.operators.problem import Problem, Resolution
from rse_solver.operators.statics import panel_mesh, ring_mesh
from rse_solver.operators.statics.charges import Boundary
from rse_solver.operators.statics.panels import Panels
from rse_solver.operators.statics.rings import Rings
from rse_solver.operators.statics.spheres import Spheres
from rse_solver.support.arrays import Array, Matrix
from rse_solver.support.memo import shared

_MANY_PATCHES = 2000  # so many are small, and have about the fewest nodes each


def of(problem: Problem, parts: Array | None = None, stretch: Matrix | None = None) -> Boundary:
    """Given `parts` of its own, it ignores any substrate. Spheres take no `stretch`."""
    below = problem.resonator.half_space if parts is None else None
    parts = problem.resonator.parts if parts is None else parts
    if problem.block.dimension == 1:
        return Spheres(problem.scene, problem.block, parts)
    kind, meshes = (Rings, ring_mesh) if problem.block.dimension == 2 else (Panels, panel_mesh)
    if stretch:
        mesh = _stretched(meshes.Mesh, problem.scene, problem.resolution, stretch)
    else:
        mesh = meshes.mesh(problem.scene, problem.resolution)
    return kind(mesh, problem.block, parts, below.beta if below else 0.0)


@shared(MOST_NODES)
def _stretched(kind: type, scene: Scene, resolution: Resolution, stretch: Matrix) -> Any:
    return kind(scene, resolution, stretch)


def node_count(problem: Problem) -> int:
    scene = problem.scene
    patches = len(scene.interfaces())
    if problem.block.dimension == 1 or not patches:
        return patches
    if patches > _MANY_PATCHES:
        return ring_mesh.NODES * patches // len(scene.images)
    return _counted_nodes(scene, problem.resolution)


@shared(16)  # an estimate asks for a few resolutions, each some dozen times
def _counted_nodes(scene: Scene, resolution: Resolution) -> int:
    mesh = ring_mesh if scene.axisymmetric else panel_mesh
    if not isinstance(scene, Sketch):
        return mesh.node_count(scene, resolution)
    nodes = sum(
        weight * halves * mesh.fewest_nodes(patch, resolution)
        for patch, weight, halves in scene.faces
    )
    return int(nodes) // len(scene.images)
