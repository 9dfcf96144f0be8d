"""Electrostatics on the interfaces.

A field E without divergence puts the charge s = [eps] E·n on the interfaces, where [eps] is
the jump against the normal. A `Boundary` has the equations for the potential ψ with
div(eps (E - ∇ψ)) = 0. They are linear in the permittivities, and so in the `Resonator.mix`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from rse.basis.channels import Basis
from rse.linalg.dense import times
from rse.support.arrays import Array


@dataclass(frozen=True)
class Charges:
    """Of some fields, in columns."""

    normal: Array  # E·n at the nodes
    unknowns: Array  # of the boundary's equations
    mix: Array  # a row for each field, or one for all


class Boundary(ABC):
    """With homogeneous regions, all the divergence of Eq. (4) lies on their interfaces."""

    area: Array  # of each node, with its mirror images
    jumps: Array  # [eps] of each part: shape (parts, nodes)
    means: Array  # the mean of both sides, likewise

    def jump(self, mix: Array) -> Array:
        """[eps]: shape (nodes, rows of mix)."""
        return (mix @ self.jumps).T

    @abstractmethod
    def traces(self, basis: Basis) -> Array:
        """What it needs of each function, E·n first: shape (kinds, functions, nodes)."""

    @abstractmethod
    def system(self, mix: Array) -> Array:
        """M of the equations M u = source, for one row of factors."""

    def source(self, traces: list[Array], mix: Array) -> Array:
        """From each kind of trace of some fields, each of the shape (nodes, fields)."""
        return self.jump(mix) * traces[0]

    @abstractmethod
    def potential(self, unknowns: Array) -> Array:
        """ψ at the nodes."""

    def dual(self, unknowns: Array) -> Array:
        """The weights with which the equations sum to the energy: dual(u)ᵀ M u = ∫ eps (∇ψ)²."""
        return self.area[:, None] * self.potential(unknowns)

    def feedback(self, mix: Array) -> Array:
        """How much of each pattern of charge it induces itself; descending. A plasmon has 1."""
        relative = self.system(mix) / (mix @ self.means)[:, None]
        return np.sort(abs(np.linalg.eigvals(relative) - 1))[::-1]

    @abstractmethod
    def gradient(self, charges: Charges, points: Array) -> Array:
        """∇ψ in Cartesian components: shape (fields, points, 3)."""


class SingleLayer(Boundary):
    """Its unknowns are the charge densities: (mean eps + [eps] D) σ = s, and ψ = S σ."""

    def __init__(self, back: Array, front: Array, single: Array, slope: Array) -> None:
        """From the parts behind and before each node, and the matrices S and D."""
        self.jumps = back - front
        self.means = (back + front) / 2
        self._single = single
        self._slope = slope

    def system(self, mix: Array) -> Array:
        return np.diag(mix @ self.means) + (mix @ self.jumps)[:, None] * self._slope

    def potential(self, unknowns: Array) -> Array:
        return times(self._single, unknowns)


class NoInterface(Boundary):
    """For fields that cross none."""

    def __init__(self, parts: Array) -> None:
        self.area = np.empty(0)
        self.jumps = self.means = np.empty((len(parts), 0))

    def traces(self, basis: Basis) -> Array:
        return np.empty((1, basis.size, 0))

    def system(self, mix: Array) -> Array:
        return np.empty((0, 0))

    def potential(self, unknowns: Array) -> Array:
        return unknowns

    def gradient(self, charges: Charges, points: Array) -> Array:
        return np.zeros((charges.unknowns.shape[1], *points.shape))
