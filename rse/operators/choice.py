"""The elimination and the perturbation that a problem asks for."""

from rse.operators.problem import Problem
from rse.operators.statics.dispersive import WithCharges
from rse.operators.statics.elimination import Elimination
from rse.operators.statics.finite_set import FiniteSet
from rse.operators.statics.perturbation import Perturbation, Screened
from rse.operators.statics.surface import SurfaceStatics
from rse.operators.substrate.reflected import Reflected


def eliminate(problem: Problem) -> Elimination:
    return SurfaceStatics(problem) if problem.static == "surface" else FiniteSet(problem)


def perturbation(statics: SurfaceStatics) -> Perturbation:
    resonator = statics.problem.resonator
    alone = WithCharges(statics) if resonator.dispersive else Screened(statics)
    return Reflected(alone) if resonator.substrate else alone
