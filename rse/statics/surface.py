"""Electrostatics on the interfaces, which stands for all static modes at once.

A field E without divergence puts the charge s = [eps] E·n on the interfaces, where [eps] is
the jump against the normal. A `Boundary` finds the potential ψ with div(eps (E - ∇ψ)) = 0.
Symmetry reduces the interfaces to spheres, to rings, or not at all (panels).
"""

from typing import Protocol

from rse.basis.channels import Basis
from rse.geometry.scene import Scene
from rse.geometry.symmetry import Block
from rse.statics.panels import Panels, panel_count
from rse.statics.rings import ORDER, Rings, ring_count
from rse.statics.spheres import Spheres
from rse.support.arrays import Array

_MANY_PATCHES = 2000  # so many are small, and have about the fewest nodes each


class Boundary(Protocol):
    weights: Array  # [eps] times the area of each node

    def traces(self, basis: Basis) -> Array:
        """What it needs of each function, E·n first: shape (kinds, functions, nodes)."""

    def potential(self, traces: list[Array]) -> Array:
        """ψ at the nodes, (nodes, fields), from each kind of trace of those fields."""

    def gradient(self, traces: list[Array], points: Array) -> Array:
        """∇ψ in Cartesian components: shape (fields, points, 3)."""


def boundary(scene: Scene, block: Block, kmax: float) -> Boundary:
    if block.dimension == 1:
        return Spheres(scene, block)
    return Rings(scene, block, kmax) if block.dimension == 2 else Panels(scene, block, kmax)


def node_count(scene: Scene, block: Block, kmax: float) -> int:
    if block.dimension == 1:
        return len(scene.interfaces())
    if (count := len(scene.painting.interfaces)) > _MANY_PATCHES:
        return ORDER * count // len(scene.images)
    return ring_count(scene, kmax) if block.dimension == 2 else panel_count(scene, kmax)
