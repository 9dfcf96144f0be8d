"""Electrostatics on the interfaces.

A field E without divergence puts the charge s = [eps] E·n on the interfaces, where [eps] is
the jump against the normal. A `Boundary` finds the potential ψ with div(eps (E - ∇ψ)) = 0.
Symmetry reduces the interfaces to spheres, to rings, or not at all (panels). Each has a mesh, which
depends on the scene alone, and a small system of equations in the regions' permittivities.
"""

from typing import Protocol

from rse.basis.channels import Basis
from rse.basis.symmetry import Block
from rse.geometry.scene import Scene
from rse.operators.problem import Problem
from rse.operators.statics import panel_mesh, ring_mesh
from rse.operators.statics.panels import Panels
from rse.operators.statics.rings import Rings
from rse.operators.statics.spheres import Spheres
from rse.support.arrays import Array

_MANY_PATCHES = 2000  # so many are small, and have about the fewest nodes each


class Boundary(Protocol):
    """With homogeneous regions, all the divergence of Eq. (4) lies on their interfaces."""

    weights: Array  # [eps] times the area of each node

    def traces(self, basis: Basis) -> Array:
        """What it needs of each function, E·n first: shape (kinds, functions, nodes)."""

    def potential(self, traces: list[Array]) -> Array:
        """ψ at the nodes, (nodes, fields), from each kind of trace of those fields."""

    def gradient(self, traces: list[Array], points: Array) -> Array:
        """∇ψ in Cartesian components: shape (fields, points, 3)."""


def of(problem: Problem) -> Boundary:
    eps = problem.resonator.eps
    match problem.block.dimension:
        case 1:
            return Spheres(problem.scene, problem.block, eps)
        case 2:
            return Rings(ring_mesh.mesh(problem.scene, problem.kmax), problem.block, eps)
    return Panels(panel_mesh.mesh(problem.scene, problem.kmax), problem.block, eps)


def node_count(scene: Scene, block: Block, kmax: float) -> int:
    patches = len(scene.interfaces())
    if block.dimension == 1 or not patches:
        return patches
    if patches > _MANY_PATCHES:
        return ring_mesh.NODES * patches // len(scene.images)
    return (ring_mesh if block.dimension == 2 else panel_mesh).node_count(scene, kmax)
