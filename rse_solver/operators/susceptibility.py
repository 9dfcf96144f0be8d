"""Quadrature rules whose weights hold eps(r) - 1, for regions of every kind."""

from functools import cached_property

import numpy as np

from rse_solver.basis.channels import Basis
from rse_solver.operators import fans, shells
from rse_solver.operators.fans import Grading
from rse_solver.operators.problem import Problem
from rse_solver.operators.shells import RegionRules, Rule
from rse_solver.support.arrays import Array
from rse_solver.support.memo import shared

_DEGREE_MULTIPLE = 4  # grids are rounded up to this in l, so that the blocks share one
CRYSTAL_REACH = 2  # in l, by which a uniform tensor couples two harmonics


class Susceptibility:
    """Good for any product of two functions whose mean wave number and l are within these."""

    def __init__(self, problem: Problem, cut: float, top: float) -> None:
        self._problem = problem
        self._top = top
        resonator = self._resonator = problem.resonator
        top += CRYSTAL_REACH * bool(resonator.crystals)
        top = _DEGREE_MULTIPLE * int(np.ceil(top / _DEGREE_MULTIPLE))
        self.limits = cut, 0 if problem.block.dimension == 1 else top
        self.regions: RegionRules = shells.region_rules(
            problem.scene, *self.limits, problem.stepped_shells
        )
        self.gradings = [
            Grading(problem.scene, region, placed, resonator.medium)
            for region, placed in resonator.graded.items()
            if problem.scene.shows(region)
        ]

    def beside(self, waves: Basis) -> "Susceptibility":
        """A coarser one will do where one factor is among these. A graded one is dear to make."""
        if self.gradings or self._problem.block.dimension < 3:
            return self
        cut = (self.limits[0] + np.ceil(abs(waves.inner_k).max())) / 2
        top = (self._top + waves.l.max()) / 2
        return Susceptibility(self._problem, min(cut, self.limits[0]), min(top, self._top))

    def _uniform(self, values: Array) -> Rule:
        """Without the graded regions."""
        graded = np.isin(np.arange(values.size), list(self._resonator.graded))
        return self.regions.weighted(np.where(graded, 0, values))

    @cached_property
    def whole(self) -> Rule:
        """If eps is the same at all k."""
        crystals = list(self._resonator.crystals)
        values = self._resonator.eps - 1
        values[crystals] = 0
        rule = self._uniform(values)
        for region in crystals:
            rule += self.regions.of_tensor(region, self._resonator.tensors(region)[0] - np.eye(3))
        for grading in self.gradings:
            rule += _graded(grading, *self.limits)
        return rule

    @cached_property
    def parts(self) -> list[Rule]:
        """The real rules that sum to it at any k, each times its `Resonator.mix`."""
        nodes = self._resonator.nodes
        first, *others = self._resonator.parts[: nodes[0].part if nodes else None]
        rules = [self._uniform(values) for values in (first - 1, *others)]
        for grading in self.gradings:
            rule = _graded(grading, *self.limits)
            rules[0] += rule.taking(np.real)
            if rule.dtype.kind == "c":
                rules[1] += rule.taking(np.imag)
        return rules + [self.regions.of_tensor(own.region, np.array(own.tensor)) for own in nodes]


@shared(16)
def _graded(grading: Grading, kmax: float, top: int) -> Rule:
    regions = shells.region_rules(grading.scene, kmax, top, 0)
    return fans.rule(grading, lambda points: grading.at(points) - 1, regions)
