"""A permittivity that varies smoothly within a body (docs/materials.md, "Graded bodies")."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from rse_solver.materials import constant
from rse_solver.materials.profile import Coordinates, Profile, reduced
from rse_solver.support.arrays import Array

Inside = Callable[[Array], Array]  # whether each of some points lies in the body

# Misfits, relative to the largest eps: the aim, and those that warn and that are refused.
_EXACT = 1e-11
_POOR = 1e-6
_USELESS = 1e-3
_NEAR_ZERO = 0.03  # of the largest eps

# The degrees that are tried, by the number of coordinates. The last take about a second.
_DEGREES = {
    1: (2, 4, 8, 16, 24, 36, 54, 80, 120),
    2: (2, 4, 8, 12, 18, 26, 36),
    3: (2, 4, 7, 11, 16),
}
_POINTS_PER_TERM = 5
_FEWEST_POINTS = 1000
_DAMPING = 1e-13  # of the coefficients, which keeps the fit tame where the body leaves it free
_FEWEST_PAIRS = 30  # of points within the body, to tell that a function has some symmetry


@dataclass(frozen=True, repr=False)
class Graded:
    """A permittivity that varies smoothly within a body.

    The function is asked only at points of the body that no later one covers, and is replaced by
    a polynomial fit. Files store that fit, and never code. For a jump, use a list of bodies.

    Parameters
    ----------
    function : callable
        It takes arrays x, y and z, measured from the body's `center`, and returns eps at each
        point. It may be complex.

    Examples
    --------
    >>> luneburg = rse.Graded(lambda x, y, z: 2 - (x**2 + y**2 + z**2))
    >>> rse.solve(rse.Sphere(radius=1, eps=luneburg), k=(8, 9), min_q=4).l
    array([7])
    """

    function: Callable[[Array, Array, Array], Any]

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(f"Graded needs a function of x, y and z, not {self.function!r}")

    def __repr__(self) -> str:
        return f"Graded({getattr(self.function, '__name__', type(self.function).__name__)})"


def fit(graded: Graded, points: Array, inside: Inside) -> Profile | complex:
    """From points that fill the body in no order. A constant function gives its value."""
    eps = _values(graded, points)
    size = abs(eps).max()
    mean = eps.mean().item()
    if abs(eps - eps[0]).max() <= _EXACT * size:
        return constant.checked(eps[0], stacklevel=1)
    _refuse_zeros(eps, points)
    passive = bool(eps.imag.min() >= -_EXACT * size)
    if not passive:
        message = "the Graded eps has gain: time runs as exp(-iωt), so loss is Im eps > 0"
        warnings.warn(message, stacklevel=1)
    coordinates = _coordinates(graded, points, eps, inside)
    places = reduced(points, coordinates)
    low = places.min(axis=1)
    high = places.max(axis=1)
    scaled = 2 * (places.T - low) / (high - low) - 1
    values = eps[abs(eps).argmin()].item(), mean, eps[abs(eps).argmax()].item()
    blank = Profile(
        coordinates, tuple(low.tolist()), tuple(high.tolist()), 0, (), values, (), passive
    )
    fits = []
    for degree in _DEGREES[len(coordinates)]:
        profile = replace(blank, degree=degree, coefficients=_least_squares(scaled, eps, degree))
        fits.append((abs(profile.at(points) - eps) / size, profile))
        if fits[-1][0].max() < _EXACT:
            break
    misfit, profile = min(fits, key=lambda own: own[0].max())
    _check_misfit(misfit, points)
    same = max(_EXACT, misfit.max()) * 10 * size
    mirrors = tuple(_even(profile, points, inside, axis, same) for axis in range(3))
    return replace(profile, mirrors=mirrors)


def _values(graded: Graded, points: Array) -> Array:
    try:
        with np.errstate(all="ignore"):
            eps = np.asarray(graded.function(*points.T.copy()))
    except Exception as error:  # the user's own, whose traceback stays attached
        raise ValueError(
            "the function of a Graded eps must take three arrays x, y and z (np.vectorize makes "
            f"one that does), but it raised {error!r}"
        ) from error
    if eps.dtype.kind not in "iufc":
        raise TypeError(f"the function of a Graded eps must return numbers, not {eps.dtype}")
    if eps.shape not in ((), (len(points),)):
        raise ValueError(
            f"the function of a Graded eps returned the shape {eps.shape}, but it must return "
            f"one number for each point, in the shape {(len(points),)} of x"
        )
    eps = np.broadcast_to(eps + 0j if np.any(eps.imag) else eps.real, len(points))
    if (bad := ~np.isfinite(eps)).any():
        raise ValueError(f"the Graded eps is NaN or infinite {_near(points[bad][0])}")
    return eps.astype(complex if np.iscomplexobj(eps) else float)


def _near(point: Array) -> str:
    return f"near ({', '.join(f'{own:.3g}' for own in point)}) from the body's center"


def _refuse_zeros(eps: Array, points: Array) -> None:
    changes_sign = np.any((eps * eps.mean().conjugate()).real <= 0)
    if changes_sign and abs(eps).min() < _NEAR_ZERO * abs(eps).max():
        raise ValueError(
            f"the Graded eps passes through zero, or nearly, {_near(points[abs(eps).argmin()])}. "
            "The field has too sharp a peak there, unless the loss is stronger"
        )


def _check_misfit(misfit: Array, points: Array) -> None:
    where = _near(points[misfit.argmax()])
    if misfit.max() > _USELESS:
        raise ValueError(
            f"the Graded eps jumps, has a kink or varies too quickly {where}: no polynomial "
            f"comes within {_USELESS:g} of it. Describe each smooth piece by a body of its own, "
            "in a list of bodies"
        )
    if misfit.max() > _POOR:
        warnings.warn(
            f"the fit to the Graded eps misses it by {misfit.max():.1g} (relative) {where}. "
            "The error bars do not include that",
            stacklevel=2,
        )


def _coordinates(graded: Graded, points: Array, eps: Array, inside: Inside) -> Coordinates:
    """The fewest on which it depends. Distances, in which a cone is smooth, come first."""
    others = np.roll(points, 1, axis=0)

    def unchanged(moved: Array) -> bool:
        kept = inside(moved)
        if kept.sum() < _FEWEST_PAIRS:
            return False
        return bool(abs(_values(graded, moved[kept]) - eps[kept]).max() <= _EXACT * abs(eps).max())

    def turned(axes: slice) -> Array:
        moved = points.copy()
        own, other = (np.linalg.norm(x[:, axes], axis=1, keepdims=True) for x in (points, others))
        moved[:, axes] = others[:, axes] * own / other
        return moved

    def needed(axis: int) -> Coordinates:
        return () if unchanged(np.where(np.arange(3) == axis, others, points)) else ("xyz"[axis],)

    if unchanged(turned(slice(3))):
        return ("xyz",)
    across = needed(0) + needed(1)
    if across and unchanged(turned(slice(2))):
        across = ("xy",)
    return across + needed(2) or ("x", "y", "z")


def _least_squares(scaled: Array, eps: Array, degree: int) -> tuple[complex, ...]:
    """Among the products of Chebyshev polynomials whose degrees sum to no more than this."""
    dimension = scaled.shape[1]
    degrees = np.array(list(product(range(degree + 1), repeat=dimension)))
    kept = degrees.sum(axis=1) <= degree
    rows = slice(max(_FEWEST_POINTS, _POINTS_PER_TERM * int(kept.sum())))
    pairs = zip(scaled[rows].T, degrees[kept].T, strict=True)
    matrix = np.prod([chebyshev.chebvander(x, degree)[:, own] for x, own in pairs], axis=0)
    coefficients = np.zeros(len(degrees), eps.dtype)
    both = np.column_stack([eps[rows].real, eps[rows].imag])
    real, imaginary = np.linalg.lstsq(matrix, both, rcond=_DAMPING)[0].T
    coefficients[kept] = real + 1j * imaginary if np.iscomplexobj(eps) else real
    return tuple(coefficients.tolist())


def _even(profile: Profile, points: Array, inside: Inside, axis: int, same: float) -> bool:
    if "xyz"[axis] not in profile.coordinates:
        return True
    images = points * np.where(np.arange(3) == axis, -1, 1)
    kept = inside(images)
    difference = abs(profile.at(images[kept]) - profile.at(points[kept]))
    return bool(kept.sum() >= _FEWEST_PAIRS and difference.max() <= same)
