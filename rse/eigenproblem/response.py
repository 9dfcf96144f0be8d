"""The T-matrix of one block at many real frequencies, from one reduced basis.

A regular wave F polarises the body, and the expansion gives the field that this adds:

    T = iκ³ (∫ F χ F + bᵀ F(ν)⁻¹ b),    b_n = ∫ E_n χ F,

with χ = eps - 1 screened by the statics. Both integrals are interpolated in κ², and F(ν) is
projected onto a subspace that grows until the result stops changing at every frequency.
"""

import numpy as np

from rse.eigenproblem import radiation
from rse.eigenproblem.eigen import Window, wave_numbers
from rse.eigenproblem.ladder import Climb
from rse.eigenproblem.problem import Problem
from rse.eigenproblem.two_level import Subspace, TwoLevel, companion
from rse.support.arrays import Array, cardinal, gauss, times

_MOST_STEPS = 30


class _Response:
    def __init__(self, problem: Problem, k: Array, top: int) -> None:
        self.solver = solver = TwoLevel(problem)
        self.low, self.high = min(k.min(), 0.9 * k.max()), k.max()
        self.nodes, count = np.unique(k), int(0.6 * self.high) + 5
        if self.nodes.size > count:
            self.nodes = np.sqrt(gauss(count, self.low**2, self.high**2)[0])
        waves = radiation.regular_waves(solver.statics, self.nodes, top)
        self.labels = waves.labels()
        whole = solver.statics.whole.size
        both = solver.statics.polarization(np.zeros((whole, waves.size)), waves, np.eye(waves.size))
        self.source, self.direct = solver.statics.fold(both[:whole]), both[whole:]

    def weights(self, k: Array) -> Array:
        """Each wave at k from those at the nodes: shape (waves, frequencies, nodes)."""
        l, _, te = self.labels
        if np.isin(k, self.nodes).all():
            return np.ones((l.size, 1, 1)) * (k[:, None] == self.nodes)
        smooth = cardinal(self.nodes.size, (k**2 - self.low**2) / (self.high**2 - self.low**2))
        return smooth * (k[:, None] / self.nodes) ** (l - 1 + te)[:, None, None]

    def at(self, weights: Array, rows: Array) -> Array:
        """Rows over the waves at the nodes, at the frequencies: (frequencies, waves, rows)."""
        by_wave = np.ascontiguousarray(rows.T).reshape(len(weights), self.nodes.size, -1)
        return times(weights, by_wave).swapaxes(0, 1)

    def born(self, weights: Array) -> Array:
        """∫ F χ F."""
        rows = np.split(self.direct, len(weights))
        parts = [
            self.at(weights, row) @ own[..., None] for row, own in zip(rows, weights, strict=True)
        ]
        return np.concatenate(parts, axis=2).swapaxes(1, 2)


class _Poles:
    """The projected F(ν)⁻¹, as a sum over its poles."""

    def __init__(self, response: _Response, space: Subspace) -> None:
        self.response, size = response, space.size
        second = (terms := space.projected())[0]
        self.nu, right = np.linalg.eig(companion(terms))
        source = times(response.source.T, space.vectors).T
        self.vectors, self.lossy_parts = right[:size], (terms[2].imag, source.imag)
        self.outputs = np.asfortranarray(self.vectors.T @ source)  # as `at` reads them
        inputs = np.linalg.solve(right, np.vstack([0 * source, np.linalg.solve(second, source)]))
        self.inputs = np.asfortranarray(inputs)

    def _factors(self, k: Array) -> Array:
        return 1 / (-1j / k[:, None, None] - self.nu)

    def amplitudes(self, k: Array, weights: Array) -> Array:
        """Shape (frequencies, waves, poles)."""
        return self.response.at(weights, self.inputs) * self._factors(k)

    def __call__(self, k: Array, weights: Array, slope: bool = False) -> Array:
        """bᵀ F(ν)⁻¹ b, and if asked its derivative in ln ν: shape (1 or 2, frequencies, ...)."""
        result = np.empty((1 + slope, k.size, len(weights), len(weights)), complex)
        step = max(1, 30_000 // (len(weights) * self.nu.size))  # stays in the cache
        for part in (slice(start, start + step) for start in range(0, k.size, step)):
            out = self.response.at(weights[:, part], self.outputs)
            amplitudes = self.amplitudes(k[part], weights[:, part]).swapaxes(1, 2)
            result[0, part] = out @ amplitudes
            if slope:
                result[1, part] = (
                    out * (self._factors(k[part]) * 1j / k[part, None, None]) @ amplitudes
                )
        return result

    def absorbed(self, k: Array, weights: Array) -> Array:
        """The added field's part of ∫ Im eps E* E, from the imaginary parts of Ṽ and b."""
        perturbation, source = self.lossy_parts
        result = np.empty((k.size, len(weights), len(weights)), complex)
        for part in (slice(start, start + 32) for start in range(0, k.size, 32)):
            y = self.amplitudes(k[part], weights[:, part]) @ self.vectors.T
            half = y.conj() @ (
                y @ perturbation / 2 + self.response.at(weights[:, part], source)
            ).swapaxes(1, 2)
            result[part] = half + half.conj().swapaxes(1, 2)
        return result


def norms(matrices: Array) -> Array:
    """One for each frequency."""
    return np.linalg.norm(matrices, axis=(1, 2))


def scatter_block(
    problem: Problem, before: Climb, k: Array, top: int, tol: float
) -> dict[str, Array]:
    """T, its absorption, the size of k dT/dk, and that of what the subspace may still lack."""
    response = _Response(problem, k, top)
    weights = response.weights(k)
    born = response.born(weights)
    # A block far weaker than the body's dipole need not be right relative to itself.
    eps = problem.scene.sampled_eps
    floor = 0.05 * np.minimum(np.mean(abs((eps - 1) / (eps + 2))), 0.5 / k**3) + 1e-300
    poles, lacking = _reduce(response, k, weights, born, floor, tol / 10)
    resonant, slope = poles(k, weights, slope=True)
    total = born + resonant
    # As extinction less scattering, a weak absorption would drown in the error of T.
    loss = (
        np.zeros((k.size, 0, 0))
        if problem.scene.lossless
        else born.imag + poles.absorbed(k, weights)
    )
    return {
        "t": 1j * k[:, None, None] ** 3 * total,
        "slope": k**3 * norms(slope),
        "lacking": k**3 * lacking * (norms(total) + floor),
        "labels": response.labels,
        "loss": k[:, None, None] ** 3 * loss,
    }


def _reduce(
    response: _Response, k: Array, weights: Array, born: Array, floor: Array, tol: float
) -> tuple[_Poles, float]:
    """Grow the subspace where the result changed most, until that change is below tol."""
    solver, space, order = response.solver, Subspace(response.solver), np.argsort(k)
    resonant = solver.coarse.right[:, solver.coarse.near(Window(response.low, response.high, 3))]
    # In real vectors, the imaginary part of a projection is that of the permittivity.
    space.add(_parts(solver.propagator.rotate(solver.embed(solver.coarse.basis, resonant))))
    picks = np.unique(order[np.linspace(0, k.size - 1, 6).astype(int)])
    scales, previous = norms(born[picks]) + floor[picks], None
    for _ in range(_MOST_STEPS):
        nu = np.repeat(-1j / k[picks], len(weights))
        residual = response.at(weights[:, picks], response.source).reshape(nu.size, -1).T
        if previous:
            amplitudes = previous.amplitudes(k[picks], weights[:, picks]).reshape(nu.size, -1)
            residual = residual - space.residual(nu, previous.vectors @ amplitudes.T)
        strong = [_principal(own, 0.01) for own in np.split(residual, picks.size, axis=1)]
        counts = [own.shape[1] for own in strong]
        corrections = solver.solve(np.repeat(-1j / k[picks], counts), np.hstack(strong))
        space.add(_principal(_parts(corrections / np.repeat(scales, counts) ** 0.5), 0.01))
        poles = _Poles(response, space)
        if previous:  # compare on a coarse grid, and next to every pole
            beside = np.searchsorted(k[order], wave_numbers(poles.nu).real)[:, None] + [-1, 0]
            grid = np.linspace(0, k.size - 1, 30).astype(int)
            watched = order[np.union1d(grid, np.clip(beside, 0, k.size - 1))]
            new, old = (sum_(k[watched], weights[:, watched])[0] for sum_ in (poles, previous))
            scales = norms(born[watched] + new) + floor[watched]
            change = norms(new - old) / scales
            if change.max() < tol:
                break
            bands = np.array_split(np.arange(watched.size), min(5, watched.size))
            worst = [band[change[band].argmax()] for band in bands if change[band].max() >= tol]
            picks, scales = watched[worst], scales[worst]
        previous = poles
    return poles, float(change.max())


def _principal(columns: Array, cut: float) -> Array:
    """The combinations of the columns that are at least `cut` times as long as the longest."""
    weight, turn = np.linalg.eigh(columns.conj().T @ columns)
    return columns @ turn[:, weight >= cut**2 * weight[-1]]


def _parts(columns: Array) -> Array:
    return np.hstack([columns.real, columns.imag])
