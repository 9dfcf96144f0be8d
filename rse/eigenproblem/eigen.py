"""The eigenvalue problem k c = κ (1 + Ṽ) c, in the real functions of `states`.

There it reads c / (iκ) = T (c + S Ṽ c). T is 1/(ik), a 2 x 2 block for each pair of states,
and S is -1 for imaginary parts and +1 for real ones.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rse.basis.channels import Basis
from rse.support.arrays import Array, times

Operator = Callable[[Array], Array]
_RESIDUAL = 1e-5  # relative, of a Ritz pair that is returned; its eigenvalue has the square


@dataclass(frozen=True)
class Propagator:
    """T and S for the resonant states of a basis."""

    k: Array
    sign: Array

    @classmethod
    def of(cls, basis: Basis, eps: float) -> "Propagator":
        return cls(basis.q / eps**0.5, np.where(basis.gather("imaginary"), -1.0, 1.0))

    def __getitem__(self, kept: Array | slice) -> "Propagator":
        return Propagator(self.k[kept], self.sign[kept])

    def _times(self, factor: Array, y: Array) -> Array:
        """Multiply each state's coefficient by its factor, and its mirror's by the conjugate."""
        partner = np.arange(self.k.size) + self.sign.astype(int) * (self.k.real > 0)
        result = y[partner]
        result *= (self.sign * factor.imag)[:, None]
        result += factor.real[:, None] * y
        return result

    def rotate(self, y: Array) -> Array:
        """T y."""
        return self._times(-1j / self.k, y)

    def unrotate(self, y: Array) -> Array:
        """T⁻¹ y."""
        return self._times(1j * self.k, y)

    def resolve(self, nu: Array, y: Array) -> Array:
        """(ν - T)⁻¹ y, with a ν for each column."""
        own = (-1j / self.k)[:, None]
        return (nu * y - self._times(own[:, 0].conj(), y)) / (
            (nu - own) * (nu - own.conj()) + 1e-100
        )

    def field(self, k: Array, c: Array) -> Array:
        """The coefficients a = κ c / k of the field; see `two_level`."""
        return 1j * k * self.rotate(c)

    def normalised(self, k: Array, c: Array, accelerated: bool) -> Array:
        """Scaled so that the mode's term in the Green's function is like a basis state's."""
        other = 2 * c - self.field(k, c) if accelerated else self.unrotate(c) / (1j * k)
        other, c = self.sign[:, None] * other, c.copy()
        order = np.argsort(k)
        apart = np.flatnonzero(abs(np.diff(k[order])) > 1e-5 * abs(k[order][1:])) + 1
        for group in (
            np.split(order, apart) if k.size else ()
        ):  # degenerate ones need not be orthogonal
            values, turn = np.linalg.eig(c[:, group].T @ other[:, group])
            c[:, group] = c[:, group] @ (turn / np.sqrt(values)) @ np.linalg.inv(turn)
        # The sign is free; fix it, so that it does not depend on the eigensolver.
        return c * np.where((np.cos(np.arange(len(c))) @ c).real < 0, -1, 1)

    def operator(self, perturbation: Operator) -> Operator:
        return lambda c: self.rotate(c + self.sign[:, None] * perturbation(c))

    def matrix(self, perturbation: Array) -> Array:
        """T (1 + S Ṽ), written over Ṽ."""
        perturbation *= self.sign[:, None]
        perturbation[np.diag_indices_from(perturbation)] += 1
        for start in range(0, self.k.size, 512):
            perturbation[:, start : start + 512] = self.rotate(perturbation[:, start : start + 512])
        return perturbation


@dataclass(frozen=True)
class Window:
    """The wanted eigenvalues: low <= Re κ <= high and Q >= min_q, as far out as |κ| = reach."""

    low: float = 0.0
    high: float = np.inf
    min_q: float = 0.0
    reach: float = np.inf

    def holds(self, k: Array, slack: Array | float = 0.0) -> Array:
        """Whether each k is wanted, or would be if it moved by `slack`."""
        sharp = k.real + slack >= 2 * self.min_q * (abs(k.imag) - slack)
        return (self.low - slack <= k.real) & (k.real <= self.high + slack) & sharp


def wave_numbers(eigenvalues: Array) -> Array:
    return -1j / np.where(eigenvalues, eigenvalues, 1e-100) + 0.0


def dense(matrix: Array, window: Window, vectors: bool) -> tuple[Array, Array]:
    """All eigenvalues in the window; vectors only if asked, as they cost as much again."""
    if vectors:
        values, columns = np.linalg.eig(matrix)
    else:
        values, columns = np.linalg.eigvals(matrix), np.empty((0, len(matrix)))
    k = wave_numbers(values)
    return k[window.holds(k)], columns[:, window.holds(k)].astype(complex)


def krylov(
    propagator: Propagator, perturbation: Operator, window: Window, expected: float, width: int
) -> tuple[Array, Array]:
    """The window's eigenpairs within its reach, by the block Arnoldi method.

    It converges from the largest 1/κ inwards, so once every Ritz value within the reach has
    settled, none is missing. About `expected` lie there; `width` bounds their multiplicity.
    """
    operator, size = propagator.operator(perturbation), propagator.k.size
    start = operator(np.random.default_rng(0).standard_normal((size, width)))
    rows = np.linalg.qr(start)[0].T  # the orthonormal basis, one vector in each row
    hessenberg = np.zeros((width, 0), rows.dtype)
    goal = 2 * expected + 11 * width
    while (dimension := width * int(np.ceil(goal / width))) + width <= 0.8 * size:
        rows, hessenberg = _extend(operator, rows, hessenberg, dimension)
        values, columns = np.linalg.eig(hessenberg[:dimension])
        k = wave_numbers(values)
        residual = np.linalg.norm(hessenberg[dimension:] @ columns, axis=0) * abs(k)
        within = abs(k) <= window.reach
        doubtful = window.holds(k, np.maximum(residual, 1e-9) * abs(k) / 2)
        if np.all((residual < np.where(doubtful, _RESIDUAL, 0.05))[within]) and not within.all():
            y = columns[:, within & doubtful].astype(complex)
            c, image = times(rows[:dimension].T, y), times(rows.T, hessenberg @ y)
            left = propagator.sign[:, None] * propagator.unrotate(c)  # as S T⁻¹ A is symmetric
            k = wave_numbers(np.sum(left * image, axis=0) / np.sum(left * c, axis=0))
            k = np.where(abs(k.real) < 1e-12 * abs(k), 1j * k.imag, k)
            return k[window.holds(k)], c[:, window.holds(k)]
        goal = max(1.2 * dimension, 2 * within.sum() + 11 * width)
    return dense(operator(np.eye(size)), window, vectors=True)


def _extend(
    operator: Operator, rows: Array, hessenberg: Array, dimension: int
) -> tuple[Array, Array]:
    done, width = hessenberg.shape[1], len(rows) - hessenberg.shape[1]
    rows = np.pad(rows, [(0, dimension - done), (0, 0)])
    hessenberg = np.pad(hessenberg, (0, dimension - done))
    for end in range(done + width, dimension + width, width):
        known, column = rows[:end], hessenberg[:, end - width : end]
        new = operator(known[-width:].T.copy())
        # Most of it lies along the last two blocks. Repeat while much cancels, and leaves rounding.
        for first in (max(0, end - 2 * width), 0, 0):
            overlap, before = times(known[first:], new.conj()).conj(), np.linalg.norm(new, axis=0)
            new = new - times(known[first:].T, overlap)
            column[first:end] += overlap
            if not first and np.linalg.svd(new / before, compute_uv=False).min() > 0.5:
                break
        q, column[end : end + width] = np.linalg.qr(new)
        rows[end : end + width] = q.T
    return rows, hessenberg
