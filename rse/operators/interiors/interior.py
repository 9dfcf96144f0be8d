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

from rse.basis.channels import Basis
from rse.support.arrays import Array

T = TypeVar("T")  # what an interior tabulates of a basis


class Interior(ABC, Generic[T]):
    region: int
    nodes: Array  # its own, among those of the boundary
    stiffness: Array  # from φ at those to a charge density

    def __init__(self) -> None:
        self._kept: WeakKeyDictionary[Basis, T] = WeakKeyDictionary()

    @abstractmethod
    def _tabulate(self, basis: Basis) -> T: ...

    def _tables(self, basis: Basis) -> T:
        if basis not in self._kept:
            self._kept[basis] = self._tabulate(basis)
        return self._kept[basis]

    def _each(self, bases: list[Basis], x: Array) -> list[tuple[T, Array]]:
        """The tables of each basis, with its rows of x."""
        rows = np.split(x, np.cumsum([basis.size for basis in bases])[:-1])
        return [(self._tables(own), part) for own, part in zip(bases, rows, strict=True) if own.size]

    @abstractmethod
    def charges(self, basis: Basis) -> Array:
        """The density that each function adds on the boundary: shape (functions, nodes)."""

    @abstractmethod
    def direct(self, bases: list[Basis], x: Array) -> Array: ...

    @abstractmethod
    def gradient(self, bases: list[Basis], x: Array, potential: Array, points: Array) -> Array:
        """The whole ∇ψ at points of the region: shape (fields, points, 3)."""
