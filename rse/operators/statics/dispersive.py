"""Surface statics at any frequency, with the charges kept as unknowns.

Once they are eliminated, Ṽ has a pole at each quasi-static plasmon. With them it is a sum of fixed,
real matrices Q, one for each of the `Resonator.parts`, times that part's factor at k:

    zᵀ Q z = ∫ part (E' - ∇ψ)² dV, less the same for the basis sphere's eps in the first part.

A vector z holds the resonant states' coefficients, and then the boundary's unknowns times the root
of their areas (docs/beyond.md, "Dispersion").
"""

from functools import cached_property

import numpy as np

from rse.basis.channels import Basis
from rse.linalg.dense import Factors, mixed, times
from rse.operators import overlaps
from rse.operators.problem import Problem
from rse.operators.shells import Rule
from rse.operators.statics.elimination import Series
from rse.operators.statics.surface import Lighting, SurfaceStatics
from rse.operators.transform import Transform
from rse.support.arrays import Array


class DispersiveStatics(SurfaceStatics):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.states = slice(0, self.resonant.size)
        self.nodes = slice(self.resonant.size, self.resonant.size + self.boundary.area.size)
        self._root_area = np.sqrt(self.boundary.area)[:, None]
        self._each_part = np.eye(len(problem.resonator.parts))[:, None]  # as a mix

    def unknowns(self, z: Array) -> Array:
        return z[self.nodes] / self._root_area

    def duals(self, z: Array) -> Array:
        """The vectors whose products with the rows of Q make it symmetric."""
        return np.vstack([z[self.states], self.boundary.dual(self.unknowns(z)) / self._root_area])

    @cached_property
    def _perturbations(self) -> list[Rule]:
        first, *others = self.susceptibility.parts
        return [overlaps.perturbation(first, self.problem.basis_eps), *others]

    @cached_property
    def _transforms(self) -> list[Transform]:
        return [Transform(rule, self.whole) for rule in self._perturbations]

    @cached_property
    def _systems(self) -> Array:
        """The boundary's matrix for each part, in our unknowns."""
        systems = np.array([self.boundary.system(mix[0]) for mix in self._each_part])
        return systems * (self._root_area / self._root_area.T)

    def system(self, mix: Array) -> Factors:
        """The block of Q between the charges, for one row of factors."""
        return Factors(mixed(mix, self._systems))

    def source(self, traces: list[Array], mix: Array) -> Array:
        """Less the block of Q from fields with these traces to the charges."""
        return self._root_area * self.boundary.source(traces, mix)

    def screening(self, charges: Array, mix: Array) -> Array:
        """Less the block of Q from the charges to the states."""
        return self.fold(self.boundary.screening(self.traces, charges / self._root_area, mix))

    def terms(self, z: Array) -> Array:
        """Q z for each part."""
        result = np.zeros((len(self._each_part), *z.shape), z.dtype)
        if z[self.states].any():
            x = self.extend(z[self.states])
            volumes = [transform(x) for transform in self._transforms]
            for volume, mix in zip(volumes, self._each_part, strict=True):
                self.boundary.add_direct(volume, [self.whole], x, mix)
            self._add_columns_of_states(result, x, volumes, self.on_boundary(x))
        if z[self.nodes].any():
            self._add_columns_of_charges(result, z[self.nodes])
        return result

    def matrices(self) -> Array:
        """Q itself for each part."""
        result = np.zeros((len(self._each_part), self.nodes.stop, self.nodes.stop))
        x = self.extend(np.eye(self.resonant.size))
        volumes = []
        for rule, mix in zip(self._perturbations, self._each_part, strict=True):
            whole = overlaps.matrix(rule, self.whole, self.whole)
            self.boundary.add_direct_matrix(whole, self.whole, mix)
            volumes.append(self.fold(whole.T).T)
        traces = [self.fold(trace).T for trace in self.traces]
        self._add_columns_of_states(result[..., self.states], x, volumes, traces)
        self._add_columns_of_charges(result[..., self.nodes], np.eye(self.boundary.area.size))
        return result

    def _add_columns_of_states(
        self, result: Array, x: Array, volumes: list[Array], traces: list[Array]
    ) -> None:
        volumes[0][self.resonant.size :] += x[self.resonant.size :]
        for term, volume, mix in zip(result, volumes, self._each_part, strict=True):
            term[self.states] += self.fold(volume)
            term[self.nodes] -= self.source(traces, mix)

    def _add_columns_of_charges(self, result: Array, charges: Array) -> None:
        for term, system, mix in zip(result, self._systems, self._each_part, strict=True):
            term[self.states] -= self.screening(charges, mix)
            term[self.nodes] += times(system, charges)

    def uniform_sources(self) -> Array:
        """What each uniform field of this block, a λ = 0 mode with l = 1, puts on the charges."""
        dipoles = np.flatnonzero(self.static.per_function(lambda family: family.l) == 1)
        traces = [trace[self.resonant.size + dipoles].T for trace in self.traces]
        unlike = np.arange(len(self._each_part))[None]  # so that eps jumps at every metal
        source = self.source(traces, unlike)
        return np.vstack([np.zeros((self.resonant.size, dipoles.size)), source])

    def with_charges(self, k: Array, a: Array) -> Array:
        """The vectors z of these fields, each with the charges that it induces at its k."""
        mix = self.problem.resonator.mix(k)
        source = self.source(self.on_boundary(self.extend(a)), mix)
        charges = [self.system(own).solve(source[:, [i]]) for i, own in enumerate(mix)]
        return np.vstack([a, np.hstack([source[:, :0], *charges])])

    def series(self, k: Array, c: Array) -> Series:
        """Normalised anew. Near a plasmon, the charges magnify the least error of k."""
        z = self.with_charges(k, self.propagator.field(k, c))
        without_dispersion = np.sum(c * self.propagator.slope(k, c), axis=0)
        by_part = np.sum(self.duals(z) * self.terms(z), axis=1)
        norm = without_dispersion + np.sum(by_part.T * self.problem.resonator.mix_slope(k), axis=1)
        return self.driven(k, z / np.sqrt(norm), self.no_waves, np.empty((0, k.size)))

    def driven(self, k: Array, z: Array, waves: Basis, amplitudes: Array) -> Series:
        x = np.vstack([self.extend(z[self.states]), amplitudes])
        mix = self.problem.resonator.mix(k)
        charges = self.boundary.charges(self.on_boundary(x, waves), self.unknowns(z), mix)
        return Series(k, x, waves, charges)

    def lit_by(self, waves: Basis) -> Lighting:
        size = self.whole.size
        x = np.eye(size + waves.size, waves.size, -size)
        traces = [trace.T for trace in self.boundary.traces(waves)]
        potentials = self.boundary.potential(np.diag(1 / self._root_area[:, 0]))
        sources = []
        outputs = []
        direct = []
        for rule, mix in zip(self.susceptibility.parts, self._each_part, strict=True):
            volume = Transform(rule, self.whole + waves)(x)
            self.boundary.add_direct(volume, [self.whole, waves], x, mix)
            on_states = self.fold(volume[:size])
            sources.append(np.vstack([on_states, -self.source(traces, mix)]))
            weighted = self.boundary.area[:, None] * self.boundary.density(traces, mix)
            outputs.append(np.vstack([on_states, -potentials.T @ weighted]))
            direct.append(volume[size:])
        return Lighting(np.array(sources), np.array(outputs), np.array(direct))
