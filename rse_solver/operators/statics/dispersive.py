"""Surface statics at any frequency, with the charges kept as unknowns.

Once they are eliminated, Ṽ has a pole at each quasi-static plasmon. With them it is a sum of fixed,
real matrices Q, one for each of the `Resonator.parts`, times that part's factor at k:

    zᵀ Q z = ∫ part (E' - ∇ψ)² dV, less the same for the basis sphere's eps in the first part.

A vector z holds the resonant states' coefficients, and then the boundary's unknowns times the root
of their areas (docs/beyond.md, "Dispersion").
"""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from rse_solver.basis.channels import Basis
from rse_solver.linalg.dense import mixed, times
from rse_solver.operators import overlaps, transform
from rse_solver.operators.shells import Rule
from rse_solver.operators.statics.elimination import Series
from rse_solver.operators.statics.perturbation import Lighting, Mix, Perturbation
from rse_solver.operators.statics.surface import SurfaceStatics
from rse_solver.operators.transform import Transform
from rse_solver.support.arrays import Array


class WithCharges(Perturbation):
    def __init__(self, statics: SurfaceStatics) -> None:
        resonator = statics.problem.resonator
        self.statics = statics
        self.mix = Mix(resonator)
        self._boundary = statics.boundary
        self.further = slice(
            statics.resonant.size, statics.resonant.size + self._boundary.area.size
        )
        self._root_area = np.sqrt(self._boundary.area)[:, None]
        self._each_part = np.eye(len(resonator.parts))[:, None]  # as a mix

    def unknowns(self, z: Array) -> Array:
        return z[self.further] / self._root_area

    def duals(self, z: Array) -> Array:
        return np.vstack([z[self.states], self._boundary.dual(self.unknowns(z)) / self._root_area])

    def pieces(self, z: Array) -> list[Array]:
        """Apart, as the ratio of a plasmon's charges to its a changes quickly with k."""
        a = z.copy()
        a[self.further] = 0
        return [a, z - a] if self._boundary.area.size else [a]

    @cached_property
    def _perturbations(self) -> list[Rule]:
        first, *others = self.statics.susceptibility.parts
        return [overlaps.perturbation(first, self.statics.problem.basis_eps), *others]

    @cached_property
    def _transforms(self) -> list[Transform]:
        return [Transform(rule, self.statics.whole) for rule in self._perturbations]

    @cached_property
    def _systems(self) -> Array:
        """The boundary's matrix for each part, in our unknowns."""
        systems = np.array([self._boundary.system(mix[0]) for mix in self._each_part])
        return systems * (self._root_area / self._root_area.T)

    def system(self, mix: Array) -> Array:
        return mixed(mix, self._systems)

    def source(self, a: Array, mix: Array) -> Array:
        return self._of_traces(self.statics.on_boundary(self.statics.extend(a)), mix)

    def _of_traces(self, traces: list[Array], mix: Array) -> Array:
        """The `source` of any fields."""
        return self._root_area * self._boundary.source(traces, mix)

    def screening(self, further: Array, mix: Array) -> Array:
        unknowns = further / self._root_area
        return self.statics.fold(self._boundary.screening(self.statics.traces, unknowns, mix))

    def terms(self, z: Array) -> Array:
        result = np.zeros((len(self._each_part), *z.shape), z.dtype)
        if z[self.states].any():
            x = self.statics.extend(z[self.states])
            volumes = [own(x) for own in self._transforms]
            for volume, mix in zip(volumes, self._each_part, strict=True):
                self._boundary.add_direct(volume, [self.statics.whole], x, mix)
            self._add_columns_of_states(result, x, volumes, self.statics.on_boundary(x))
        if z[self.further].any():
            self._add_columns_of_charges(result, z[self.further])
        return result

    def matrices(self) -> Array:
        result = np.zeros((len(self._each_part), self.further.stop, self.further.stop))
        x = self.statics.extend(np.eye(self.statics.resonant.size))
        volumes = []
        for rule, mix in zip(self._perturbations, self._each_part, strict=True):
            whole = transform.matrix(rule, self.statics.whole, self.statics.whole)
            self._boundary.add_direct_matrix(whole, self.statics.whole, mix)
            volumes.append(self.statics.fold(whole.T).T)
        traces = [self.statics.fold(trace).T for trace in self.statics.traces.tables]
        self._add_columns_of_states(result[..., self.states], x, volumes, traces)
        self._add_columns_of_charges(result[..., self.further], np.eye(self._boundary.area.size))
        return result

    def _add_columns_of_states(
        self, result: Array, x: Array, volumes: list[Array], traces: list[Array]
    ) -> None:
        volumes[0][self.statics.resonant.size :] += x[self.statics.resonant.size :]
        for term, volume, mix in zip(result, volumes, self._each_part, strict=True):
            term[self.states] += self.statics.fold(volume)
            term[self.further] -= self._of_traces(traces, mix)

    def _add_columns_of_charges(self, result: Array, charges: Array) -> None:
        for term, system, mix in zip(result, self._systems, self._each_part, strict=True):
            term[self.states] -= self.screening(charges, mix)
            term[self.further] += times(system, charges)

    def uniform_sources(self) -> Array:
        """A uniform field is a λ = 0 mode with l = 1."""
        dipoles = np.flatnonzero(self.statics.static.per_function(lambda family: family.l) == 1)
        rows = np.arange(self.statics.whole.size)[:, None]
        traces = self.statics.on_boundary(1.0 * (rows == self.statics.resonant.size + dipoles))
        unlike = np.arange(len(self._each_part))[None]  # so that eps jumps at every metal
        source = self._of_traces(traces, unlike)
        return np.vstack([np.zeros((self.statics.resonant.size, dipoles.size)), source])

    def driven(self, k: Array, z: Array, waves: Basis, amplitudes: Array) -> Series:
        x = np.vstack([self.statics.extend(z[self.states]), amplitudes])
        mix = self.statics.problem.resonator.mix(k)
        charges = self._boundary.charges(self.statics.on_boundary(x, waves), self.unknowns(z), mix)
        return Series(k, x, waves, charges)

    def lit_by(self, waves: Basis, amplitudes: Array) -> Lighting:
        whole = self.statics.whole
        size = whole.size
        last = slice(size, None)
        x = np.pad(amplitudes, ((size, 0), (0, 0)))
        of_waves = self._boundary.traces(waves)
        traces = of_waves.values(amplitudes)
        potentials = self._boundary.potential(np.diag(1 / self._root_area[:, 0]))
        rules = self.statics.susceptibility.beside(waves).parts
        transforms = [Transform(rule, whole + waves) for rule in rules]

        def volumes(x: Array, **part: slice) -> Iterator[tuple[Array, Array]]:
            for own, mix in zip(transforms, self._each_part, strict=True):
                volume = own(x, **part)
                self._boundary.add_direct(volume, [whole, waves], x, mix)
                yield volume, mix

        def radiated(z: Array, amplitudes: Array) -> Array:
            each = volumes(np.vstack([self.statics.extend(z[self.states]), amplitudes]), rows=last)
            screening = partial(self._boundary.screening, of_waves, self.unknowns(z))
            return np.array([volume[size:] - screening(mix) for volume, mix in each])

        sources = []
        outputs = []
        direct = []
        for volume, mix in volumes(x, columns=last):
            on_states = self.statics.fold(volume[:size])
            sources.append(np.vstack([on_states, -self._of_traces(traces, mix)]))
            weighted = self._boundary.area[:, None] * self._boundary.density(traces, mix)
            outputs.append(np.vstack([on_states, -potentials.T @ weighted]))
            direct.append(volume[size:])
        return Lighting(np.array(sources), np.array(outputs), np.array(direct), radiated)
