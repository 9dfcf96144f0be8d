"""The elimination and the perturbation that a problem asks for."""

from rse_solver.operators.problem import Problem
from rse_solver.operators.statics.dispersive import WithCharges
from rse_solver.operators.statics.elimination import Elimination
from rse_solver.operators.statics.finite_set import FiniteSet
from rse_solver.operators.statics.perturbation import Perturbation, Screened
from rse_solver.operators.statics.surface import SurfaceStatics
from rse_solver.operators.substrate.reflected import Reflected


def eliminate(problem: Problem) -> Elimination:
    return SurfaceStatics(problem) if problem.static == "surface" else FiniteSet(problem)


def perturbation(statics: SurfaceStatics) -> Perturbation:
    resonator = statics.problem.resonator
    alone = WithCharges(statics) if resonator.dispersive else Screened(statics)
    return Reflected(alone) if resonator.substrate else alone
