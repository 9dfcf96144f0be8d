"""Factory functions that select the implementation of the static part for a given problem."""

from rse_solver.operators.problem import Problem
from rse_solver.operators.statics.dispersive import DispersiveOperator
from rse_solver.operators.statics.elimination import Elimination
from rse_solver.operators.statics.finite_set import FiniteSetElimination
from rse_solver.operators.statics.perturbation import (
    BodyOperator,
    NondispersiveOperator,
    PerturbationOperator,
)
from rse_solver.operators.statics.surface import SurfaceStatics
from rse_solver.operators.substrate.substrate_operator import SubstrateOperator


def eliminate(problem: Problem) -> Elimination:
    """Return the object that eliminates the static modes in the way that `problem.static` names.

    It solves for the surface charges if that name is "surface", and otherwise uses a finite set of
    static modes.
    """
    return SurfaceStatics(problem) if problem.static == "surface" else FiniteSetElimination(problem)


def perturbation_operator(statics: SurfaceStatics) -> PerturbationOperator:
    """Return the operator Q(k) = Σ f_j(k) Q_j that suits the materials and any substrate."""
    resonator = statics.problem.resonator
    body_operator: BodyOperator = (
        DispersiveOperator(statics)
        if resonator.dispersive_materials
        else NondispersiveOperator(statics)
    )
    return SubstrateOperator(body_operator) if resonator.substrate else body_operator
