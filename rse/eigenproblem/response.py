"""The T-matrix of one block at many real frequencies, from one reduced basis.

A regular wave F polarises the body, and the expansion gives the field that this adds:

    T = iκ³ (∫ F χ F + bᵀ F(ν)⁻¹ b),    b_n = ∫ E_n χ F,

with χ = eps - 1 screened by the statics. Both integrals are interpolated in κ², and F(ν) is
projected onto a subspace that grows until the result stops changing at every frequency.
"""

import math

import numpy as np

from rse.eigenproblem import radiation
from rse.eigenproblem.eigen import Window, wave_numbers
from rse.eigenproblem.ladder import Climb
from rse.eigenproblem.problem import Problem
from rse.eigenproblem.two_level import Subspace, TwoLevel, companion
from rse.support.arrays import Array, cardinal, gauss, times

_MOST_STEPS = 30
_NOISE_OF_POLES = 1e-6  # their sum is ill conditioned; for smaller errors, each k is solved alone
_WEAK = 0.05  # a block this far below the body's dipole need not be right relative to itself


def _node_count(high: float, tol: float) -> int:
    """How many values of κ² interpolate a wave such as cos(κr) to well within tol."""
    count = int(0.6 * high) + 5
    while 2 * count * math.log(high / 2) - math.lgamma(2 * count + 1) > math.log(tol / 100):
        count += 1
    return count


class _Response:
    def __init__(self, problem: Problem, k: Array, top: int, tol: float) -> None:
        self.solver = solver = TwoLevel(problem)
        self.low, self.high = min(k.min(), 0.9 * k.max()), k.max()
        self.nodes, count = np.unique(k), _node_count(self.high, tol)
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

    def __init__(self, response: _Response, space: Subspace, exact: bool) -> None:
        self.response, self.exact, size = response, exact, space.size
        self.terms = terms = space.projected()
        second = terms[0]
        self.nu, right = np.linalg.eig(companion(terms))
        self.source = source = times(response.source.T, space.vectors).T
        self.vectors = right[:size]
        self.outputs = np.asfortranarray(self.vectors.T @ source)  # as `at` reads them
        inputs = np.linalg.solve(right, np.vstack([0 * source, np.linalg.solve(second, source)]))
        self.inputs = np.asfortranarray(inputs)

    def _factors(self, k: Array) -> Array:
        return 1 / (-1j / k[:, None, None] - self.nu)

    def amplitudes(self, k: Array, weights: Array) -> Array:
        """Shape (frequencies, waves, poles)."""
        return self.response.at(weights, self.inputs) * self._factors(k)

    def solution(self, k: Array, weights: Array) -> Array:
        """F(ν)⁻¹ b in the subspace: shape (frequencies, waves, vectors)."""
        if not self.exact:
            return self.amplitudes(k, weights) @ self.vectors.T
        nu, (second, first, zeroth) = -1j / k[:, None, None], self.terms
        source = self.response.at(weights, self.source).swapaxes(1, 2)
        return np.linalg.solve(nu**2 * second - nu * first - zeroth, source).swapaxes(1, 2)

    def _parts(self, k: Array, weights: Array) -> list[slice]:
        step = max(1, 30_000 // (len(weights) * self.nu.size + 1))  # stays in the cache
        return [slice(start, start + step) for start in range(0, k.size, step)]

    def __call__(self, k: Array, weights: Array) -> Array:
        """bᵀ F(ν)⁻¹ b."""
        result = np.empty((k.size, len(weights), len(weights)), complex)
        outputs, solve = self.outputs, self.amplitudes
        if self.exact:
            outputs, solve = self.source, self.solution
        for part in self._parts(k, weights):
            solved = solve(k[part], weights[:, part]).swapaxes(1, 2)
            result[part] = self.response.at(weights[:, part], outputs) @ solved
        return result

    def absorbed(self, k: Array, weights: Array) -> Array:
        """The added field's part of ∫ Im eps E* E, from the imaginary parts of Ṽ and b."""
        perturbation, source = self.terms[2].imag, self.source.imag
        result = np.empty((k.size, len(weights), len(weights)), complex)
        for part in self._parts(k, weights):
            y = self.solution(k[part], weights[:, part])
            driven = y @ perturbation / 2 + self.response.at(weights[:, part], source)
            half = y.conj() @ driven.swapaxes(1, 2)
            result[part] = half + half.conj().swapaxes(1, 2)
        return result

    def matrices(self, k: Array, weights: Array, born: Array) -> Array:
        """T / iκ³ and, if there is loss, the form of the absorbed power over κ³."""
        total = born + self(k, weights)
        if self.response.solver.statics.problem.scene.lossless:
            return total[None]
        # As extinction less scattering, a weak absorption would drown in the error of T.
        return np.array([total, born.imag + self.absorbed(k, weights)])


def norms(matrices: Array) -> Array:
    """Of each matrix in a stack. Scaled first, as the squares of a tiny T would underflow."""
    largest = np.maximum(abs(matrices).max(axis=(-2, -1), keepdims=True, initial=0), 1e-300)
    return largest[..., 0, 0] * np.linalg.norm(matrices / largest, axis=(-2, -1))


def scatter_block(
    problem: Problem, before: Climb, k: Array, top: int, tol: float
) -> dict[str, Array]:
    """T, the form of the absorbed power, and the size of what each may lack from the subspace."""
    response = _Response(problem, k, top, tol)
    weights = response.weights(k)
    born = response.born(weights)
    eps = problem.scene.sampled_eps
    dipole = (eps - 1) / (eps + 2)
    strengths = [abs(dipole)] if problem.scene.lossless else [abs(dipole), abs(dipole.imag)]
    floor = _WEAK * np.minimum(np.mean(strengths, axis=1, keepdims=True), 0.5 / k**3) + 1e-300
    poles, change = _reduce(response, k, weights, born, floor, tol / 10)
    matrices = poles.matrices(k, weights, born)
    lacking = k**3 * change[:, None] * (norms(matrices) + floor)
    total, *loss = k[:, None, None] ** 3 * matrices
    return {
        "t": 1j * total,
        "loss": loss[0] if loss else np.zeros((k.size, 0, 0)),
        "lacking": lacking,
        "labels": response.labels,
    }


def _reduce(
    response: _Response, k: Array, weights: Array, born: Array, floor: Array, tol: float
) -> tuple[_Poles, Array]:
    """Grow the subspace where T or the absorption changed most, until both change less than tol.

    Returns the last relative change of each.
    """
    solver, space, order = response.solver, Subspace(response.solver), np.argsort(k)
    resonant = solver.coarse.right[:, solver.coarse.near(Window(response.low, response.high, 3))]
    # In real vectors, the imaginary part of a projection is that of the permittivity.
    space.add(_parts(solver.propagator.rotate(solver.embed(solver.coarse.basis, resonant))))
    picks = np.unique(order[np.linspace(0, k.size - 1, 6).astype(int)])
    scales, previous = norms(born[picks]) + floor[0, picks], None
    for _ in range(_MOST_STEPS):
        nu = np.repeat(-1j / k[picks], len(weights))
        residual = response.at(weights[:, picks], response.source).reshape(nu.size, -1).T
        if previous:
            solution = previous.solution(k[picks], weights[:, picks]).reshape(nu.size, -1)
            residual = residual - space.residual(nu, solution.T)
        strong = [_principal(own, 0.01) for own in np.split(residual, picks.size, axis=1)]
        counts = [own.shape[1] for own in strong]
        corrections = solver.solve(np.repeat(-1j / k[picks], counts), np.hstack(strong))
        space.add(_principal(_parts(corrections / np.repeat(scales, counts) ** 0.5), 0.01))
        poles = _Poles(response, space, exact=tol < _NOISE_OF_POLES)
        if previous:  # compare on a coarse grid, and next to every pole
            beside = np.searchsorted(k[order], wave_numbers(poles.nu).real)[:, None] + [-1, 0]
            grid = np.linspace(0, k.size - 1, 30).astype(int)
            watched = order[np.union1d(grid, np.clip(beside, 0, k.size - 1))]
            where = k[watched], weights[:, watched], born[watched]
            new, old = poles.matrices(*where), previous.matrices(*where)
            sizes = norms(new) + floor[:, watched]
            changes = norms(new - old) / sizes
            change = changes.max(axis=0)
            if change.max() < tol:
                break
            bands = np.array_split(np.arange(watched.size), min(5, watched.size))
            worst = [band[change[band].argmax()] for band in bands if change[band].max() >= tol]
            picks, scales = watched[worst], sizes[0, worst]
        previous = poles
    return poles, changes.max(axis=1)


def _principal(columns: Array, cut: float) -> Array:
    """The combinations of the columns that are at least `cut` times as long as the longest."""
    weight, turn = np.linalg.eigh(columns.conj().T @ columns)
    return columns @ turn[:, weight >= cut**2 * weight[-1]]


def _parts(columns: Array) -> Array:
    return np.hstack([columns.real, columns.imag])
