"""What a region adds to the electrostatic energy, beyond that of its mean eps.

The energy within a region is fixed by the field E' and by the potential φ on its boundary. So each
interior adds a quadratic form in the two (docs/beyond.md, "Volume charge"):

    xᵀ direct x - 2 ∮ φ (xᵀ charges) + ∮ φ stiffness φ,

where x holds the coefficients of E' in some bases of functions without divergence.
"""

from abc import ABC, abstractmethod
from typing import Generic, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from rse_solver.basis.channels import Basis
from rse_solver.operators.statics.interiors.laplace import Laplace
from rse_solver.support.arrays import Array

T = TypeVar("T")  # what an interior tabulates of a basis


class Interior(ABC, Generic[T]):
    """`plain` is its region's problem for a uniform, isotropic eps."""

    stiffness: Array  # from φ at its nodes to a charge density

    def __init__(self, plain: Laplace) -> None:
        self.plain = plain
        self._kept: WeakKeyDictionary[Basis, T] = WeakKeyDictionary()

    @abstractmethod
    def _tabulate(self, basis: Basis, normal: Array) -> tuple[T, Array]:
        """What `direct` and `gradient` need, and the `charges`."""

    def charges(self, basis: Basis, normal: Array) -> Array:
        """The density that each function adds on the boundary, from its outward E·n there.

        Both have the shape (functions, nodes). The other methods take only bases that it saw.
        """
        self._kept[basis], charges = self._tabulate(basis, normal)
        return charges

    def _each(self, bases: list[Basis], x: Array) -> list[tuple[T, Array]]:
        """The tables of each basis, with its rows of x."""
        rows = np.split(x, np.cumsum([basis.size for basis in bases])[:-1])
        return [(self._kept[own], part) for own, part in zip(bases, rows, strict=True) if own.size]

    @abstractmethod
    def direct(self, bases: list[Basis], x: Array) -> Array: ...

    def direct_matrix(self, basis: Basis) -> Array:
        return self.direct([basis], np.eye(basis.size))

    @abstractmethod
    def gradient(self, bases: list[Basis], x: Array, potential: Array, points: Array) -> Array:
        """The whole ∇ψ at points of the region: shape (fields, points, 3)."""
