"""The modes of one symmetry block, in units of the basis radius."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from rse_solver.operators import choice
from rse_solver.operators.problem import BasisSize, Problem
from rse_solver.operators.statics.elimination import Elimination, Series
from rse_solver.operators.statics.perturbation import Perturbation
from rse_solver.operators.statics.surface import SurfaceStatics
from rse_solver.support.arrays import Array
from rse_solver.support.memo import shared


@dataclass(frozen=True, eq=False)
class BlockModes(ABC):
    problem: Problem
    k: Array
    size: BasisSize

    @property
    @abstractmethod
    def vectors(self) -> Array:
        """The normalised c of each mode, in columns."""

    def elimination(self) -> Elimination:
        return _elimination(self.problem)

    def series(self, k: Array, c: Array) -> Series:
        """Of some of its modes."""
        if self.problem.resonator.quadratic:
            return self.elimination().series(k, c)
        return _perturbation(self.problem).of_modes(k, c)


@dataclass(frozen=True, eq=False)
class KnownBlock(BlockModes):
    """With its vectors at hand."""

    c: Array

    @property
    def vectors(self) -> Array:
        return self.c


@dataclass(frozen=True)
class Selection:
    """The `rows` of a table of modes that come from one block, and their `columns` in that."""

    block: BlockModes
    rows: Array
    columns: Array


@shared(2)
def _elimination(problem: Problem) -> Elimination:
    return choice.eliminate(problem)


@shared(2)
def _perturbation(problem: Problem) -> Perturbation:
    statics = _elimination(problem)
    assert isinstance(statics, SurfaceStatics)
    return choice.perturbation(statics)
