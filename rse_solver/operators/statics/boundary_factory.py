"""Factory functions for the boundary equations that suit the symmetry of a problem.

The interfaces are discretised as concentric spheres, as rings for a body of revolution, or as
surface panels for any other body. Rings and panels have a mesh, which holds only geometric
quantities and is shared between symmetry blocks.
"""

from typing import Any

import numpy as np

from rse_solver.geometry.scene import Scene
from rse_solver.geometry.sketch import Sketch
from rse_solver.materials.tensor_interpolation import MAX_INTERPOLATION_TENSORS
from rse_solver.operators.problem import Problem, Resolution
from rse_solver.operators.statics import panel_mesh, ring_mesh
from rse_solver.operators.statics.boundary_equations import Boundary
from rse_solver.operators.statics.panels import PanelBoundary
from rse_solver.operators.statics.rings import RingBoundary
from rse_solver.operators.statics.spheres import SphereBoundary
from rse_solver.support.arrays import Array, Matrix
from rse_solver.support.memo import shared

# If a body has more patches than this, they are so small that each has about the fewest possible
# nodes.
_MANY_PATCHES = 2000


def for_problem(problem: Problem) -> Boundary:
    """Return the boundary equations of the body, with the fixed image charges of any substrate."""
    return _build(problem, problem.resonator.spatial_parts, problem.image_factor, None)


def for_region(problem: Problem, region: int, stretch: Matrix | None = None) -> Boundary:
    """Return the boundary equations for eps = 1 in one region and eps = 0 in all other regions.

    Any substrate is ignored. `stretch` is a linear map that is applied to the mesh. It has no
    effect on concentric spheres.
    """
    indicator = np.eye(problem.scene.region_count)[[region]]
    return _build(problem, indicator, 0.0, stretch)


def _build(problem: Problem, parts: Array, beta: float, stretch: Matrix | None) -> Boundary:
    """Return the boundary equations on spheres, rings or panels, as the block's symmetry allows.

    `parts` holds the value of each spatial part of eps in each region, and `beta` is the image
    factor of the substrate, which is 0 if there is none.
    """
    if problem.block.dimension == 1:
        return SphereBoundary(problem.scene, problem.block, parts)
    axisymmetric = problem.block.dimension == 2
    equations, meshes = (RingBoundary, ring_mesh) if axisymmetric else (PanelBoundary, panel_mesh)
    if stretch:
        mesh_type = ring_mesh.RingMesh if axisymmetric else panel_mesh.PanelMesh
        mesh = _stretched_mesh(mesh_type, problem.scene, problem.resolution, stretch)
    else:
        mesh = meshes.mesh(problem.scene, problem.resolution)
    return equations(mesh, problem.block, parts, beta)


@shared(MAX_INTERPOLATION_TENSORS)
def _stretched_mesh(mesh_type: type, scene: Scene, resolution: Resolution, stretch: Matrix) -> Any:
    """Return a mesh of this type, with its coordinates mapped by the matrix `stretch`."""
    return mesh_type(scene, resolution, stretch)


def node_count(problem: Problem) -> int:
    """Return the number of nodes in the problem's mesh, without building the mesh.

    The cost model needs this number. Concentric spheres have one node for each interface. The
    number is an estimate if the body has very many patches, or if the scene is only a sketch.
    """
    scene = problem.scene
    patches = len(scene.interfaces())
    if problem.block.dimension == 1 or not patches:
        return patches
    if patches > _MANY_PATCHES:
        return ring_mesh.NODES * patches // len(scene.mirror_images)
    return _counted_nodes(scene, problem.resolution)


@shared(16)
def _counted_nodes(scene: Scene, resolution: Resolution) -> int:
    """Return the number of mesh nodes, which for a sketch is estimated from the uncut faces.

    The result is cached, because a cost estimate asks dozens of times for each of a few
    resolutions.
    """
    meshes = ring_mesh if scene.axisymmetric else panel_mesh
    if not isinstance(scene, Sketch):
        return meshes.node_count(scene, resolution)
    nodes = sum(
        weight * halves * meshes.fewest_nodes(patch, resolution)
        for patch, weight, halves in scene.faces
    )
    return int(nodes) // len(scene.mirror_images)
