"""The elimination that a problem asks for."""

from rse.operators.problem import Problem
from rse.operators.statics.dispersive import DispersiveStatics
from rse.operators.statics.elimination import Elimination
from rse.operators.statics.finite_set import FiniteSet
from rse.operators.statics.surface import SurfaceStatics


def eliminate(problem: Problem) -> Elimination:
    if problem.static != "surface":
        return FiniteSet(problem)
    return DispersiveStatics(problem) if problem.resonator.dispersive else SurfaceStatics(problem)
