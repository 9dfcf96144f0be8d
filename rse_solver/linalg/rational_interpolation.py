"""Rational interpolation of an analytic matrix function, in Newton's form at Leja-Bagby points.

The poles are given in advance. Without any poles, this is polynomial interpolation at Leja points.
If the function has singularities near the region, `find_poles` takes suitable poles from a cheap
function with the same singularities, by the AAA algorithm.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from rse_solver.support.arrays import Array

# The series ends after this many negligible terms in a row, as a single term may be small by
# chance.
NEGLIGIBLE_TERMS_TO_STOP = 2
_NO_POLES = np.empty(0, complex)


class NotInterpolable(ArithmeticError):
    """The allowed number of terms does not reach the tolerance."""


@dataclass(frozen=True)
class NewtonBasis:
    """The scaled basis functions of Newton's form of rational interpolation.

    Function j is the product of the factors (slopes[i] z + offsets[i]) / (1 - inverse_poles[i] z)
    for all i up to j. The modulus of each function is at most 1 in the region of interpolation.
    """

    slopes: Array
    offsets: Array
    inverse_poles: Array  # An entry 0 stands for a pole at infinity.

    def values(self, z: Array) -> Array:
        """Return the basis functions at z, with the shape (points, functions)."""
        z = z[:, None]
        return np.cumprod((self.slopes * z + self.offsets) / (1 - self.inverse_poles * z), axis=1)


def leja_order(points: Array) -> Iterator[int]:
    """Yield the index of each distinct point, in Leja order.

    Each point has the largest product of distances to all earlier points.
    """
    distance = np.ones(points.size)
    while (largest := distance.max()) > 0:
        index = int(distance.argmax())
        yield index
        distance *= abs(points - points[index]) / largest


def interpolate(
    function: Callable[[complex], Array],
    points: Array,
    tol: float,
    max_terms: int,
    poles: Array = _NO_POLES,
) -> tuple[NewtonBasis, Array]:
    """Return a rational function that approximates a matrix function to `tol` at these points.

    The result holds the basis functions, and the matrix coefficient of each. If the points lie
    densely on the boundary of a region, the approximation also holds inside that region. `tol` is
    an absolute error of the entries. Each entry of `poles` is used at most once, and all further
    poles lie at infinity. Raises `NotInterpolable` if `max_terms` terms do not suffice.
    """
    factors: list[tuple[complex, complex, complex]] = [(0, 1, 0)]
    functions = [np.ones(points.size, complex)]
    at_poles = np.ones(poles.size, complex)
    terms = np.empty(0)
    count = negligible = 0
    while negligible < NEGLIGIBLE_TERMS_TO_STOP and functions[-1].any():
        if count == max_terms:
            raise NotInterpolable(f"{max_terms} terms do not reach the tolerance {tol:g}")
        index = int(abs(functions[-1]).argmax())
        node, scale = points[index], functions[-1][index]
        slope, offset, inverse_pole = factors[-1]
        factors[-1] = slope / scale, offset / scale, inverse_pole
        functions[-1] /= scale
        sample = function(node)
        if not count:
            terms = np.empty((max_terms, *sample.shape), complex)
        weights = np.array([values[index] for values in functions[:-1]])
        terms[count] = sample - np.tensordot(weights, terms[:count], 1)
        negligible = negligible + 1 if abs(terms[count]).max(initial=0) <= tol else 0
        count += 1

        # The next pole is where the basis function is smallest, and so converges most slowly.
        at_poles *= (poles - node) / scale
        inverse_pole = 0
        if poles.size:
            nearest = abs(at_poles).argmin()
            inverse_pole = 1 / poles[nearest]
            poles, at_poles = np.delete(poles, nearest), np.delete(at_poles, nearest)
            at_poles /= 1 - inverse_pole * poles
        factors.append((1, -node, inverse_pole))
        functions.append(functions[-1] * (points - node) / (1 - inverse_pole * points))
    count -= negligible
    return NewtonBasis(*np.array(factors[:count], complex).reshape(-1, 3).T), terms[:count].copy()


def find_poles(points: Array, values: Array, tol: float, max_degree: int) -> Array:
    """Return the poles of a rational function that fits all columns of `values` at the `points`.

    This is the set-valued AAA algorithm (Nakatsukasa et al. 2018, Lietaert et al. 2022). `tol` is
    an absolute error. Raises `NotInterpolable` if `max_degree` does not reach it.
    """
    residual = values - values.mean(axis=0)
    support: list[int] = []
    free = np.ones(points.size, bool)
    for _ in range(max_degree):
        support.append(int(abs(residual).max(axis=1).argmax()))
        free[support[-1]] = False
        cauchy = 1 / (points[free, None] - points[support])
        loewner = (values[free, :, None] - values[support].T) * cauchy[:, None]
        triangle = np.linalg.qr(loewner.reshape(-1, len(support)), mode="r")
        weights = np.linalg.svd(triangle)[2][-1].conj()
        residual = np.zeros_like(values)
        residual[free] = loewner @ weights / (cauchy @ weights)[:, None]
        if abs(residual).max() < tol:
            return _barycentric_poles(points[support], weights)
    raise NotInterpolable(f"no rational function of degree {max_degree} reaches {tol:g}")


def _barycentric_poles(nodes: Array, weights: Array) -> Array:
    """Return the finite zeros of Σ weights / (z - nodes), from a generalised eigenproblem."""
    arrowhead = np.diag(np.append(0, nodes))
    arrowhead[0, 1:] = weights
    arrowhead[1:, 0] = 1
    poles = scipy.linalg.eigvals(arrowhead, np.diag(np.append(0, np.ones(nodes.size))))
    return poles[np.isfinite(poles)]
