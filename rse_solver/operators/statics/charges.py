"""Electrostatics on the interfaces.

A field E without divergence puts the charge s = [eps] E·n on the interfaces, where [eps] is
the jump against the normal. A `Boundary` has the equations for the potential ψ with
div(eps (E - ∇ψ)) = 0. They are linear in the permittivities, and so in the `Resonator.mix`.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from rse_solver.basis.channels import Basis
from rse_solver.basis.sums import Tabulated, Traces, Untabulated
from rse_solver.geometry.scene import Scene
from rse_solver.linalg.dense import Factors, times
from rse_solver.support.arrays import Array


class Charges(NamedTuple):
    """Of some fields, in columns."""

    density: Array  # s at the nodes, with what any volume charges add
    unknowns: Array  # of the boundary's equations
    mix: Array  # a row for each field, or one for all


class Boundary(ABC):
    """With homogeneous regions, all the divergence of Eq. (4) lies on their interfaces."""

    points: Array  # the nodes; a ring's is at phi = 0
    normals: Array
    area: Array  # of each node, with its mirror images
    jumps: Array  # [eps] of each part: shape (parts, nodes)
    means: Array  # the mean of both sides, likewise
    single: Array  # S, from a charge density to its potential
    scene: Scene
    beta: float = 0.0  # on a substrate, every charge has an image of -β times itself

    def jump(self, mix: Array) -> Array:
        """[eps]: shape (nodes, rows of mix)."""
        return (mix @ self.jumps).T

    def along(self, basis: Basis, points: Array, directions: Array) -> Traces:
        """At some of its nodes, without the factors that its symmetry settles."""
        return Untabulated(basis, points, directions, azimuth=True)

    def traces(self, basis: Basis) -> Traces:
        """What it needs of each function at its nodes, E·n first."""
        return self.along(basis, self.points, self.normals[None])

    @abstractmethod
    def system(self, mix: Array) -> Array:
        """M of the equations M u = source, for one row of factors."""

    def source(self, traces: list[Array], mix: Array) -> Array:
        """From each kind of trace of some fields, each of the shape (nodes, fields)."""
        return self.jump(mix) * traces[0]

    def source_of(self, density: Array) -> Array:
        """From any further charges on the interfaces."""
        return density

    @abstractmethod
    def potential(self, unknowns: Array) -> Array:
        """ψ at the nodes."""

    def unknowns_of(self, potential: Array, single: Factors) -> Array:
        """The inverse of that, on some nodes between which S has these factors."""
        return single.solve(potential)

    def normal_derivative(self, system: Array, single: Factors) -> Array:
        """The matrix from ψ to that, on the nodes of a region that has eps = 1 amid eps = 0."""
        return single.solve(system.T, transposed=True).T

    def dual(self, unknowns: Array) -> Array:
        """The weights with which the equations sum to the energy: dual(u)ᵀ M u = ∫ eps (∇ψ)²."""
        return self.area[:, None] * self.potential(unknowns)

    def feedback(self, mix: Array) -> Array:
        """How much of each pattern of charge it induces itself; descending. A plasmon has 1."""
        relative = self.system(mix) / (mix @ self.means)[:, None]
        return np.sort(abs(np.linalg.eigvals(relative) - 1))[::-1]

    def gradient(self, charges: Charges, points: Array) -> Array:
        """∇ψ in Cartesian components: shape (fields, points, 3)."""
        result = self.without_images(charges, points)
        if not self.beta:
            return result
        below = points[:, 2] < self.scene.floor
        result[:, below] *= 1 - self.beta
        if not below.all():
            above = points[~below]
            images = self.without_images(charges, self.scene.image(above)) * [1, 1, -1]
            result[:, ~below] -= self.beta * images / self.divisor(charges, above)
        return result

    @abstractmethod
    def without_images(self, charges: Charges, points: Array) -> Array:
        """The part of that which the charges give directly."""

    def divisor(self, charges: Charges, points: Array) -> Array | float:
        """What its layers' potentials are divided by, to give ψ at these points."""
        return 1.0


class SingleLayer(Boundary):
    """Its unknowns are the charge densities: (mean eps + [eps] D) σ = s, and ψ = S σ."""

    def __init__(self, back: Array, front: Array, single: Array, slope: Array) -> None:
        """From the parts behind and before each node, and the matrices S and D."""
        self.jumps = back - front
        self.means = (back + front) / 2
        self.single = single
        self._slope = slope

    def system(self, mix: Array) -> Array:
        return np.diag(mix @ self.means) + (mix @ self.jumps)[:, None] * self._slope

    def potential(self, unknowns: Array) -> Array:
        return times(self.single, unknowns)


class NoInterface(Boundary):
    """For fields that cross none."""

    def __init__(self, parts: Array) -> None:
        self.area = np.empty(0)
        self.jumps = self.means = np.empty((len(parts), 0))

    def traces(self, basis: Basis) -> Traces:
        return Tabulated(np.empty((1, basis.size, 0)))

    def system(self, mix: Array) -> Array:
        return np.empty((0, 0))

    def potential(self, unknowns: Array) -> Array:
        return unknowns

    def without_images(self, charges: Charges, points: Array) -> Array:
        return np.zeros((charges.unknowns.shape[1], *points.shape))
