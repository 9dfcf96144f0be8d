"""F(ν)⁻¹ within a real subspace, which is cheap at any number of frequencies."""

import numpy as np

from rse.linalg.davidson import Subspace
from rse.linalg.dense import mixed, slices, times
from rse.operators.propagator import to_kappa, to_nu
from rse.solver.incident import Frequencies, Incident
from rse.support.arrays import Array

_CACHED = 30_000  # pairs of wave and vector that stay in the processor's cache


class ReducedModel:
    """It solves a small system at each frequency, so eps may depend on that in any way.

    `peaks` are the k at which it may have narrow lines.
    """

    def __init__(self, incident: Incident, space: Subspace, peaks: Array, *, lossy: bool) -> None:
        self.peaks = peaks
        self._lossy = lossy
        self._factors = space.pencil.factors
        self._terms = space.projected()
        self._source = _projected(incident.lighting.source, space.pencil.duals(space.vectors))
        self._output = self._source
        if incident.lighting.output is not incident.lighting.source:
            self._output = _projected(incident.lighting.output, space.vectors)

    def solution(self, at: Frequencies) -> Array:
        """F(ν)⁻¹ b in the subspace: shape (frequencies, waves, vectors)."""
        systems = mixed(self._factors(to_nu(at.k)).T, self._terms)
        return np.linalg.solve(systems, at.at(self._source).swapaxes(1, 2)).swapaxes(1, 2)

    def matrices(self, at: Frequencies) -> Array:
        """T / iκ³ and, with loss, the form of the absorbed power over κ³, as a stack."""
        result = np.empty((2 if self._lossy else 1, *at.born.shape), complex)
        step = max(1, _CACHED // (2 * len(at.interpolation) * len(self._terms[0]) + 1))
        for part in slices(at.k.size, step):
            result[:, part] = self._matrices(at[part])
        return result

    def _matrices(self, at: Frequencies) -> list[Array]:
        y = self.solution(at)
        t = at.born + at.at(self._output) @ y.swapaxes(1, 2)
        return [t, self._absorbed(at, y)] if self._lossy else [t]

    def _absorbed(self, at: Frequencies, y: Array) -> Array:
        """∫ Im eps E* E, from the imaginary parts of the perturbation, the source and Born's term.

        As extinction less scattering, a weak absorption would drown.
        """
        coupling = (self._source + self._output) / 2
        if np.iscomplexobj(at.mix):
            parts = self._terms[2 : 2 + len(coupling)]
            driven = y @ mixed(at.mix.imag, parts) / 2 + at.at(coupling, at.mix.imag)
        else:
            driven = y @ self._terms[2].imag / 2 + at.at(coupling.imag)
        half = y.conj() @ driven.swapaxes(1, 2)
        return at.born.imag + half + half.conj().swapaxes(1, 2)


class SumOverPoles(ReducedModel):
    """With constant eps it needs no system at each frequency, though it loses some digits."""

    def __init__(self, incident: Incident, space: Subspace, *, lossy: bool) -> None:
        super().__init__(incident, space, np.empty(0), lossy=lossy)
        (source,) = self._source
        self._poles, doubled = np.linalg.eig(_companion(self._terms))
        self.peaks = to_kappa(self._poles).real
        self._vectors = doubled[: space.size]
        driven = np.vstack([np.zeros_like(source), np.linalg.solve(self._terms[0], source)])
        # In the order in which `Frequencies.at` reads them.
        self._inputs = np.asfortranarray(np.linalg.solve(doubled, driven))[None]
        self._outputs = np.asfortranarray(self._vectors.T @ source)[None]

    def _pole_amplitudes(self, at: Frequencies) -> Array:
        return at.at(self._inputs) * (1 / (to_nu(at.k)[:, None, None] - self._poles))

    def solution(self, at: Frequencies) -> Array:
        return self._pole_amplitudes(at) @ self._vectors.T

    def _matrices(self, at: Frequencies) -> list[Array]:
        amplitudes = self._pole_amplitudes(at)
        t = at.born + at.at(self._outputs) @ amplitudes.swapaxes(1, 2)
        return [t, self._absorbed(at, amplitudes @ self._vectors.T)] if self._lossy else [t]


def _companion(terms: Array) -> Array:
    """The matrix with the eigenvectors (y, ν y), where (ν² A - ν B - C) y = 0."""
    a, b, c = terms
    size = len(a)
    return np.vstack([np.eye(size, 2 * size, size), np.linalg.solve(a, np.hstack([c, b]))])


def _projected(parts: Array, vectors: Array) -> Array:
    return np.array([times(part.T, vectors).T for part in parts])
