"""Shift-and-invert Arnoldi for the complex symmetric pencil A x = k^2 M x."""

from collections.abc import Callable

import ngsolve as ng
import numpy as np

Select = Callable[[np.ndarray], np.ndarray]  # wave numbers -> which of them are wanted


def arnoldi(
    inverse: ng.BaseMatrix,
    mass: ng.BaseMatrix,
    shift: complex,
    wanted: Select,
    tol: float = 1e-6,
    block: int = 1,
    first: int = 20,
    every: int = 6,
    limit: int = 300,
) -> tuple[np.ndarray, np.ndarray]:
    """Every k with wanted(k) and its vector, by band Arnoldi on (A - shift M)^-1 M.

    Ritz values are computed after `first` steps and then at `every` steps. The iteration stops
    once all wanted ones have residual < tol and their number is steady. The closing
    complex-symmetric Rayleigh quotient has an error of order tol^2.
    """
    a, b = mass.CreateColVector(), mass.CreateColVector()

    def times(matrix: ng.BaseMatrix, x: np.ndarray) -> np.ndarray:
        a.FV().NumPy()[:] = x
        b.data = matrix * a
        return np.array(b.FV().NumPy())

    rng = np.random.default_rng(0)
    basis = np.empty((limit + block, len(a)), complex)
    hessenberg = np.zeros((limit + block, limit + block), complex)
    count = -1
    for j in range(limit + block):
        start = basis[j - block] if j >= block else rng.normal(size=len(a))
        w = times(inverse, times(mass, start))
        for _ in range(2):
            h = (basis[:j] @ w.conj()).conj()
            w -= h @ basis[:j]
            hessenberg[:j, j] += h
        hessenberg[j, j] = np.linalg.norm(w)
        basis[j] = w / hessenberg[j, j]
        n = j + 1 - block
        if n < first or (n - first) % every:
            continue
        band = hessenberg[: j + 1, block : j + 1]
        theta, y = np.linalg.eig(band[:n])
        keep = wanted(np.sqrt(shift + 1 / theta))
        theta, y = theta[keep], y[:, keep]
        if theta.size == count and np.all(np.linalg.norm(band[n:] @ y, axis=0) < tol * abs(theta)):
            vectors, images = y.T @ basis[:n], (band @ y).T @ basis[: j + 1]
            for i, (x, image) in enumerate(zip(vectors, images, strict=True)):
                left = times(mass, x)
                theta[i] = (left @ image) / (left @ x)
            k = np.sqrt(shift + 1 / theta)
            return np.sort(k), vectors[np.argsort(k)]
        count = theta.size
    raise RuntimeError("Arnoldi did not converge")


def within(low: float, high: float, wanted: Select) -> Select:
    """Restrict a selection to low < Re k <= high."""
    return lambda k: (low < k.real) & (k.real <= high) & wanted(k)


def q_above_3(k: np.ndarray) -> np.ndarray:
    """Select Q > 3."""
    return -k.imag < k.real / 6


def near_axis(k: np.ndarray) -> np.ndarray:
    """Select -Im k < 0.6."""
    return -k.imag < 0.6


def distance(k: np.ndarray, others: np.ndarray) -> np.ndarray:
    """From each k to the nearest of the others."""
    return np.asarray(abs(k[:, None] - others[None, :]).min(axis=1, initial=np.inf))
