"""Quadrature rules for ∫ (eps(r) - 1) E_i·E_j dV, for uniform, anisotropic and graded regions.

The susceptibility eps(r) - 1 is part of the quadrature weights.
"""

from functools import cached_property

import numpy as np

from rse_solver.basis.channels import Basis
from rse_solver.operators.problem import Problem
from rse_solver.operators.quadrature import graded_rules, uniform_rules
from rse_solver.operators.quadrature.graded_rules import GradedRegion
from rse_solver.operators.quadrature.uniform_rules import QuadratureRule, RegionRules
from rse_solver.support.arrays import Array
from rse_solver.support.memo import shared

# The highest l of a grid is rounded up to a multiple of this, so that symmetry blocks share a grid.
_DEGREE_MULTIPLE = 4
# A uniform permittivity tensor couples two harmonics only if their l differ by at most this.
ANISOTROPIC_L_COUPLING = 2


class Susceptibility:
    """The quadrature rules for a body's susceptibility eps(r) - 1.

    The rules integrate the product of two basis functions whose mean wave number is at most `kmax`,
    and whose mean angular momentum is at most `l_max`. `limits` is the pair (kmax, l_max) of
    the grid that is actually used: its l_max is rounded up, or 0 for concentric spheres. `regions`
    holds the rules of the separate regions.
    """

    def __init__(self, problem: Problem, kmax: float, l_max: float) -> None:
        self._problem = problem
        self._l_max = l_max
        resonator = self._resonator = problem.resonator
        l_max += ANISOTROPIC_L_COUPLING * bool(resonator.anisotropic_regions)
        l_max = _DEGREE_MULTIPLE * int(np.ceil(l_max / _DEGREE_MULTIPLE))
        self.limits = kmax, 0 if problem.block.dimension == 1 else l_max
        self.regions: RegionRules = uniform_rules.region_rules(
            problem.scene, *self.limits, problem.stepped_shells
        )
        self.graded_regions = [
            GradedRegion(problem.scene, region, placed, resonator.constant_divisor)
            for region, placed in resonator.graded_regions.items()
            if problem.scene.has_region(region)
        ]

    def coarsened_for(self, waves: Basis) -> "Susceptibility":
        """Return rules that are just fine enough for the product of a state and one of the `waves`.

        The waves vary more slowly than the states, so a coarser grid is enough. The present rules
        are returned unchanged for a body with rotational symmetry, and for a body with a graded
        region, because the rule of such a region is expensive to build.
        """
        if self.graded_regions or self._problem.block.dimension < 3:
            return self
        kmax = (self.limits[0] + np.ceil(abs(waves.inner_k).max())) / 2
        l_max = (self._l_max + waves.l.max()) / 2
        return Susceptibility(self._problem, min(kmax, self.limits[0]), min(l_max, self._l_max))

    def _uniform_regions_rule(self, values: Array) -> QuadratureRule:
        """Return the rule for a function with these `values` by region, but 0 in graded regions."""
        graded = np.isin(np.arange(values.size), list(self._resonator.graded_regions))
        return self.regions.weighted(np.where(graded, 0, values))

    @cached_property
    def constant_rule(self) -> QuadratureRule:
        """The rule for eps(r) - 1, if no material depends on the frequency."""
        anisotropic = list(self._resonator.anisotropic_regions)
        values = self._resonator.constant_eps - 1
        values[anisotropic] = 0
        rule = self._uniform_regions_rule(values)
        for region in anisotropic:
            tensor = self._resonator.eps_tensors(region)[0] - np.eye(3)
            rule += self.regions.tensor_in_region(region, tensor)
        for graded_region in self.graded_regions:
            rule += _graded_rule(graded_region, *self.limits)
        return rule

    @cached_property
    def part_rules(self) -> list[QuadratureRule]:
        """One real rule for each spatial part eps_j of the separable form eps = Σ f_j(k) eps_j(r).

        The sum of these rules, each times its frequency factor f_j(k), is the rule for eps - 1 at
        any k. The first rule holds the term -1 and the real part of the constant and the graded
        permittivities. If these are lossy, the second rule holds their imaginary part. The last
        rules belong to the interpolation tensors of anisotropic materials. In a dispersive medium,
        the constant and the graded permittivities come one rule later.
        """
        tensor_parts = self._resonator.tensor_parts
        first_tensor_row = tensor_parts[0].part if tensor_parts else None
        real_part = self._resonator.real_constant_part
        first, *others = self._resonator.spatial_parts[:first_tensor_row]
        rules = [self._uniform_regions_rule(values) for values in (first - 1, *others)]
        for graded_region in self.graded_regions:
            rule = _graded_rule(graded_region, *self.limits)
            rules[real_part] += rule.take_part(np.real)
            if rule.dtype.kind == "c":
                rules[real_part + 1] += rule.take_part(np.imag)
            if real_part:  # The term -1 of the graded rule belongs to the first part.
                indicator = 1.0 * (np.arange(first.size) == graded_region.region)
                rules[0] += self.regions.weighted(-indicator)
                rules[real_part] += self.regions.weighted(indicator)
        return rules + [
            self.regions.tensor_in_region(part.region, np.array(part.tensor))
            for part in tensor_parts
        ]


@shared(16)
def _graded_rule(graded_region: GradedRegion, kmax: float, l_max: int) -> QuadratureRule:
    """Return the rule for eps(r) - 1 within one graded region."""
    regions = uniform_rules.region_rules(graded_region.scene, kmax, l_max, 0)
    return graded_rules.conical_rule(
        graded_region, lambda points: graded_region.eps_at(points) - 1, regions
    )
