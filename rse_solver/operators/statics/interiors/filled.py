"""A boundary together with the interiors of its crystals and graded regions."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from rse_solver.basis.channels import Basis
from rse_solver.basis.sums import Traces
from rse_solver.linalg.dense import by_real_columns, times
from rse_solver.operators.problem import Problem
from rse_solver.operators.statics.charges import Boundary, Charges
from rse_solver.operators.statics.interiors.crystal import CrystalInterior
from rse_solver.operators.statics.interiors.graded import GradedInterior
from rse_solver.operators.statics.interiors.interior import Interior
from rse_solver.operators.statics.interiors.laplace import Laplace
from rse_solver.operators.susceptibility import Susceptibility
from rse_solver.support.arrays import Array

_REAL_PART, _LOSS = 0, 1  # among the `Resonator.parts`


class _Term(NamedTuple):
    """What an interior adds to one part. A lossy one adds to two, so that each stays real."""

    interior: Interior
    part: int
    take: Callable[[Array], Array] = np.real

    @property
    def nodes(self) -> Array:
        return self.interior.plain.nodes

    @property
    def region(self) -> int:
        return self.interior.plain.region

    def direct(self, bases: list[Basis], x: Array) -> Array:
        return by_real_columns(lambda real: self.take(self.interior.direct(bases, real)))(x)


def _terms(problem: Problem, whole: Basis, rules: Susceptibility) -> Iterator[_Term]:
    resonator = problem.resonator
    assert len(resonator.interpolations) == len(resonator.crystals)
    plain = {
        i: Laplace(problem, i)
        for i in (*resonator.crystals, *resonator.graded)
        if problem.scene.shows(i)
    }
    for grading in rules.gradings:
        graded = GradedInterior(problem, rules.limits, plain[grading.region], grading)
        yield _Term(graded, _REAL_PART)
        if np.iscomplexobj(grading.mean):
            yield _Term(graded, _LOSS, np.imag)
    for part, region, tensor in resonator.nodes:
        if region in plain:
            node = CrystalInterior(problem, whole, rules.regions, plain[region], np.array(tensor))
            yield _Term(node, part)


class AllTraces(NamedTuple):
    """Of one basis: the boundary's own, and then the `charges` of each term of the interiors."""

    plain: Traces
    charges: list[Array]

    @property
    def tables(self) -> list[Array]:
        """Each of the shape (functions, nodes), E·n first."""
        return [*self.plain.table, *self.charges]

    def values(self, x: Array) -> list[Array]:
        """The same for the fields with these coefficients, each of the shape (nodes, fields)."""
        return self.plain.values(x) + [times(table.T, x) for table in self.charges]


class Filled:
    """The equations of a `Boundary`, with the terms of any interiors."""

    def __init__(
        self, boundary: Boundary, problem: Problem, whole: Basis, rules: Susceptibility
    ) -> None:
        self._boundary = boundary
        self._scene = problem.scene
        self._terms = list(_terms(problem, whole, rules)) if boundary.area.size else []
        self.has_interiors = bool(self._terms)
        self.area = boundary.area
        self.potential = boundary.potential
        self.dual = boundary.dual

    def traces(self, basis: Basis) -> AllTraces:
        traces = self._boundary.traces(basis)
        charges = {
            own: own.charges(basis, traces.table[0][:, own.plain.nodes] * own.plain.outward)
            for own in dict.fromkeys(term.interior for term in self._terms)
        }
        tables = [np.ascontiguousarray(take(charges[own])) for own, _, take in self._terms]
        return AllTraces(traces, tables)

    def _with_traces(self, traces: list[Array]) -> Iterator[tuple[_Term, Array]]:
        return zip(self._terms, traces[len(traces) - len(self._terms) :], strict=True)

    def _excess(self, traces: list[Array], mix: Array) -> Array:
        """The density that the interiors add."""
        density = np.zeros(traces[0].shape, np.result_type(traces[0], mix))
        for term, trace in self._with_traces(traces):
            density[term.nodes] += mix[:, term.part] * trace
        return density

    def density(self, traces: list[Array], mix: Array) -> Array:
        """s, from each kind of trace of some fields, each of the shape (nodes, fields)."""
        return self._boundary.jump(mix) * traces[0] + self._excess(traces, mix)

    def source(self, traces: list[Array], mix: Array) -> Array:
        """Of the equations, from the same."""
        source = self._boundary.source(traces[: len(traces) - len(self._terms)], mix)
        if not self._terms:
            return source
        return source + self._boundary.source_of(self._excess(traces, mix))

    def _stiffness(self, potential: Array, mix: Array) -> Array:
        density = np.zeros(potential.shape, np.result_type(potential, mix))
        for term in self._terms:
            if mix[:, term.part].any():
                own = times(term.take(term.interior.stiffness), potential[term.nodes])
                density[term.nodes] += mix[:, term.part] * own
        return density

    def system(self, mix: Array) -> Array:
        """M of the equations M u = source, for one row of factors."""
        system = self._boundary.system(mix)
        if not self._terms:
            return system
        stiffness = self._stiffness(self.potential(np.eye(self.area.size)), mix[None])
        return system + self._boundary.source_of(stiffness)

    def screening(self, traces: AllTraces, unknowns: Array, mix: Array) -> Array:
        """∮ s ψ, for the s of each function of these `traces`."""
        potential = self.area[:, None] * self.potential(unknowns)
        result = traces.plain.tested(self._boundary.jump(mix) * potential)
        for term, table in self._with_traces(traces.charges):
            if mix[:, term.part].any():
                result += times(table, mix[:, term.part] * potential[term.nodes])
        return result

    def add_direct(self, result: Array, bases: list[Basis], x: Array, mix: Array) -> None:
        """What the volume charges add to Ṽ x, while the potential on the boundary is zero."""
        for term in self._terms:
            if mix[:, term.part].any():
                result += mix[:, term.part] * term.direct(bases, x)

    def add_direct_matrix(self, result: Array, basis: Basis, mix: Array) -> None:
        for interior, part, take in self._terms:
            if factor := mix[0, part]:
                result += factor * take(interior.direct_matrix(basis))

    def charges(self, traces: list[Array], unknowns: Array, mix: Array) -> Charges:
        density = self.density(traces, mix)
        if self._terms:
            density = density - self._stiffness(self.potential(unknowns), mix)
        return Charges(density, unknowns, mix)

    def gradient(self, charges: Charges, bases: list[Basis], x: Array, points: Array) -> Array:
        """∇ψ: shape (fields, points, 3). In a crystal, it is interpolated as the energy is."""
        if not self._terms:
            return self._boundary.gradient(charges, points)
        regions = self._scene.region(points)
        plain = ~np.isin(regions, [term.region for term in self._terms])
        result = np.zeros((x.shape[1], *points.shape), complex)
        if plain.any():
            result[:, plain] = self._boundary.gradient(charges, points[plain])
        potential = self.potential(charges.unknowns)
        for region in np.unique(regions[~plain]):
            inside = regions == region
            terms = [own for own in self._terms if own.region == region and own.take is np.real]
            weights = charges.mix[:, [term.part for term in terms]]
            weights = weights / weights.sum(axis=1, keepdims=True)
            for term, weight in zip(terms, weights.T, strict=True):
                own = term.interior.gradient(bases, x, potential[term.nodes], points[inside])
                result[:, inside] += weight[:, None, None] * own
        return result
