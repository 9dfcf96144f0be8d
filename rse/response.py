"""The T-matrix of one block at many real frequencies, from one reduced basis.

A regular wave F polarises the body, and the expansion gives the field that this adds:

    T = iκ³ (∫ F χ F + bᵀ F(ν)⁻¹ b),    b_n = ∫ E_n χ F,

with χ = eps - 1 screened by the statics. Both integrals are interpolated in κ², and F(ν) is
projected onto a subspace that grows until the result stops changing at every frequency.
"""

import numpy as np

from . import radiation
from .arrays import Array, cardinal, gauss, times
from .eigen import Window
from .ladder import Climb
from .problem import Problem
from .two_level import Subspace, TwoLevel, companion

_MOST_STEPS = 30
_SHIFT = 1e-7  # of the frequency, for the slope of T


class _Response:
    def __init__(self, problem: Problem, k: Array, top: int) -> None:
        self.solver = solver = TwoLevel(problem)
        self.low, self.high = min(k.min(), 0.9 * k.max()), k.max()
        count = int(0.6 * self.high) + 7
        self.nodes = np.sqrt(gauss(count, self.low**2, self.high**2)[0])
        waves = radiation.regular_waves(solver.statics, self.nodes, top)
        self.labels = waves.labels()
        whole = solver.statics.whole.size
        both = solver.statics.polarization(np.zeros((whole, waves.size)), waves, np.eye(waves.size))
        self.source, self.direct = solver.statics.fold(both[:whole]), both[whole:]

    def weights(self, k: Array) -> Array:
        """Each wave at k from those at the nodes: shape (waves, frequencies, nodes)."""
        l, _, te = self.labels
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
        self.vectors = right[:size]
        self.outputs = self.vectors.T @ source
        self.inputs = np.linalg.solve(
            right, np.vstack([0 * source, np.linalg.solve(second, source)])
        )

    def amplitudes(self, k: Array, weights: Array) -> Array:
        """Shape (frequencies, waves, poles)."""
        return self.response.at(weights, self.inputs) / (-1j / k[:, None, None] - self.nu)

    def __call__(self, k: Array, weights: Array) -> Array:
        result = np.empty((k.size, len(weights), len(weights)), complex)
        step = max(1, 500_000 // (len(weights) * self.nu.size))
        for part in (slice(start, start + step) for start in range(0, k.size, step)):
            out = self.response.at(weights[:, part], self.outputs)
            result[part] = out @ self.amplitudes(k[part], weights[:, part]).swapaxes(1, 2)
        return result


def _size(matrices: Array) -> Array:
    return np.linalg.norm(matrices, axis=(1, 2))


def scatter_block(
    problem: Problem, before: Climb, k: Array, top: int, tol: float
) -> dict[str, Array]:
    """T, the size of k dT/dk, and that of what the subspace may still lack."""
    response = _Response(problem, k, top)
    solver, weights, space = response.solver, response.weights(k), Subspace(response.solver)
    born = response.born(weights)
    total, poles = born, None
    picks = np.unique(np.argsort(k)[np.linspace(0, k.size - 1, 8).astype(int)])
    resonant = solver.coarse.near(Window(response.low, response.high, min_q=3))
    space.add(
        solver.propagator.rotate(
            solver.embed(solver.coarse.basis, solver.coarse.right[:, resonant])
        )
    )
    for step in range(_MOST_STEPS):
        waves, corrections = len(weights), []
        for i in picks:
            nu, own = np.full(waves, -1j / k[i]), weights[:, [i]]
            residual = response.at(own, response.source)[0].T
            if poles:
                y = poles.vectors @ poles.amplitudes(k[[i]], own)[0].T
                residual = residual - space.residual(nu, y)
            correction = solver.solve(nu, residual) / max(_size(total[[i]])[0], 1e-300) ** 0.5
            corrections.append(_principal(correction, 1e-3))
        space.add(_principal(np.hstack(corrections), 0.02))
        poles, previous = _Poles(response, space), total
        total = born + poles(k, weights)
        change = _size(total - previous)
        excess = change / np.maximum(_size(total), 1e-300) / (tol / 20)
        if step and excess.max() < 1:
            break
        bands = np.array_split(np.argsort(k), min(6, k.size))
        picks = np.array(
            [band[excess[band].argmax()] for band in bands if excess[band].max() >= 1], int
        )
        if not picks.size:
            break
    slope = _size(born + poles(k * (1 + _SHIFT), weights) - total) / _SHIFT
    t = 1j * k[:, None, None] ** 3 * total
    return {"t": t, "slope": k**3 * slope, "lacking": k**3 * change, "labels": response.labels}


def _principal(columns: Array, cut: float) -> Array:
    """The combinations of the columns that are at least `cut` times as long as the longest."""
    weight, turn = np.linalg.eigh(columns.conj().T @ columns)
    return columns @ turn[:, weight >= cut**2 * weight[-1]]
