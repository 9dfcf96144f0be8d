"""Elimination of the static modes, which leaves Ṽ = M̃11 - 1 of Eq. (B7).

A static set is one interchangeable piece: a finite set of modes (`finite_set`), or all of them at
once (`surface`). This is what the two share.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from rse.basis.channels import Basis
from rse.linalg.dense import times
from rse.operators import overlaps
from rse.operators.problem import BasisSize, Problem
from rse.operators.propagator import Propagator
from rse.operators.transform import Transform
from rse.support.arrays import Array, Operator


@dataclass(frozen=True)
class Truncation:
    """A basis that is nested in an elimination's own."""

    kept: Array  # masks the resonant states
    kmax_static: float
    last: bool = False  # none follows, so its matrix may be written over the stored overlaps

    def restrict(self, matrix: Array) -> Array:
        return matrix if self.last and self.kept.all() else matrix[np.ix_(self.kept, self.kept)]


class Elimination(ABC):
    """`whole` is the `resonant` states and then the `static` modes, as in Eq. (B3)."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.resonant = problem.resonant_states()
        self.static = problem.static_modes(self.resonant)
        self.whole = self.resonant + self.static
        self.propagator = Propagator.of(self.resonant, problem.basis_index)
        self.susceptibility = overlaps.susceptibility(problem, self.whole)
        self.perturbation = overlaps.perturbation(self.susceptibility, problem.basis_eps)

    def untruncated(self, *, last: bool = False) -> Truncation:
        return Truncation(np.ones(self.resonant.size, bool), self.problem.kmax_static, last)

    @abstractmethod
    def size(self, truncation: Truncation) -> BasisSize: ...

    @abstractmethod
    def matrix(self, truncation: Truncation) -> Array:
        """Ṽ."""

    def operator(self, truncation: Truncation) -> Operator:
        """x -> Ṽ x."""
        matrix = self.matrix(truncation)
        return lambda x: times(matrix, x)

    @abstractmethod
    def extend(self, c: Array) -> Array:
        """Coefficients in `whole`: these of the resonant states, then the static amplitudes."""

    def polarization(self, x: Array, waves: Basis, incident: Array | None = None) -> Array:
        """∫ (eps - 1) E·F for each function F of `whole`, then of `waves`.

        E has the coefficients x in `whole` and `incident` in `waves`.
        """
        if incident is None:
            incident = np.zeros((waves.size, x.shape[1]))
        result = Transform(self.susceptibility, self.whole + waves)(np.vstack([x, incident]))
        result -= self._screening(x, waves, incident)
        return result

    def _screening(self, x: Array, waves: Basis, incident: Array) -> Array | float:
        """The part of `polarization` from charges that are no modes of `whole`."""
        return 0.0

    def field_of_charges(self, x: Array, points: Array) -> Array | float:
        """-∇ψ of those charges: shape (columns of x, points, 3)."""
        return 0.0
