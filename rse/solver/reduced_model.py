"""F(ν)⁻¹ within a subspace, as a sum over its poles: cheap at any number of frequencies."""

from dataclasses import dataclass

import numpy as np

from rse.linalg.davidson import Subspace, companion
from rse.linalg.dense import slices, times
from rse.operators.propagator import to_nu
from rse.solver.incident import Incident, interpolated
from rse.support.arrays import Array

_CACHED = 30_000  # pairs of wave and pole that stay in the processor's cache


@dataclass(frozen=True)
class Frequencies:
    """Real wave numbers, with the `Incident.interpolation` and the Born term at each."""

    k: Array
    interpolation: Array
    born: Array

    def __getitem__(self, index: Array | slice) -> "Frequencies":
        return Frequencies(self.k[index], self.interpolation[:, index], self.born[index])

    def at(self, rows: Array) -> Array:
        return interpolated(rows, self.interpolation)


class ReducedModel:
    """If `exact`, it solves at each frequency instead, as the sum over poles loses some digits."""

    def __init__(self, incident: Incident, space: Subspace, *, exact: bool, lossy: bool) -> None:
        self._exact = exact
        self._lossy = lossy
        self._terms = space.projected()
        self._source = times(incident.source.T, space.vectors).T
        self.poles, doubled = np.linalg.eig(companion(self._terms))
        self._vectors = doubled[: space.size]
        driven = np.vstack(
            [np.zeros_like(self._source), np.linalg.solve(self._terms[0], self._source)]
        )
        # In the order in which `interpolated` reads them.
        self._inputs = np.asfortranarray(np.linalg.solve(doubled, driven))
        self._outputs = np.asfortranarray(self._vectors.T @ self._source)

    def _pole_amplitudes(self, at: Frequencies) -> Array:
        return at.at(self._inputs) * (1 / (to_nu(at.k)[:, None, None] - self.poles))

    def solution(self, at: Frequencies) -> Array:
        """F(ν)⁻¹ b in the subspace: shape (frequencies, waves, vectors)."""
        if not self._exact:
            return self._pole_amplitudes(at) @ self._vectors.T
        nu = to_nu(at.k)[:, None, None]
        a, b, c = self._terms
        source = at.at(self._source).swapaxes(1, 2)
        return np.linalg.solve(nu**2 * a - nu * b - c, source).swapaxes(1, 2)

    def matrices(self, at: Frequencies) -> Array:
        """T / iκ³ and, with loss, the form of the absorbed power over κ³, as a stack."""
        result = np.empty((2 if self._lossy else 1, *at.born.shape), complex)
        step = max(1, _CACHED // (len(at.interpolation) * self.poles.size + 1))
        for part in slices(at.k.size, step):
            own = at[part]
            result[0, part] = own.born + self._scattered(own)
            if self._lossy:  # as extinction less scattering, a weak absorption would drown
                result[1, part] = own.born.imag + self._absorbed(own)
        return result

    def _scattered(self, at: Frequencies) -> Array:
        """bᵀ F(ν)⁻¹ b."""
        if self._exact:
            return at.at(self._source) @ self.solution(at).swapaxes(1, 2)
        return at.at(self._outputs) @ self._pole_amplitudes(at).swapaxes(1, 2)

    def _absorbed(self, at: Frequencies) -> Array:
        """The added field's part of ∫ Im eps E* E, from the imaginary parts of Ṽ and b."""
        y = self.solution(at)
        driven = y @ self._terms[2].imag / 2 + at.at(self._source.imag)
        half = y.conj() @ driven.swapaxes(1, 2)
        return half + half.conj().swapaxes(1, 2)
