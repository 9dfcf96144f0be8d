"""A graded permittivity as a polynomial, which stands for the user's function from then on.

It can be stored, sent to a worker and differentiated, and it runs on smoothly past the body.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from rse_solver.support.arrays import NEAR_ZERO, Array

Coordinates = tuple[str, ...]  # "z" is that one itself; "xy" and "xyz" are distances

_FAINT = 3e-3  # of the mean; a ripple shifts k by about the square of its share
_SMOOTH_DEGREE = 2  # up to this, a polynomial is no finer than the body itself


def reduced(points: Array, coordinates: Coordinates) -> Array:
    """Shape (coordinates, points)."""
    chosen = (points * _mask(own) for own in coordinates)
    return np.array(
        [
            own.sum(axis=1) if len(name) == 1 else np.linalg.norm(own, axis=1)
            for name, own in zip(coordinates, chosen, strict=True)
        ]
    )


def _mask(coordinate: str) -> Array:
    return np.array([axis in coordinate for axis in "xyz"], float)


@dataclass(frozen=True)
class Profile:
    """A Chebyshev series in each of its `coordinates`, measured from the body's centre."""

    coordinates: Coordinates
    low: tuple[float, ...]  # the range of each
    high: tuple[float, ...]
    degree: int
    coefficients: tuple[complex, ...]  # degree + 1 along each coordinate, flattened
    values: tuple[complex, ...]  # of eps within the body: the smallest, the mean and the largest
    mirrors: tuple[bool, ...]  # whether it is even in x, y and z
    passive: bool

    @property
    def mean(self) -> complex:
        return self.values[1]

    @property
    def spherical(self) -> bool:
        return self.coordinates == ("xyz",)

    @property
    def axial(self) -> bool:
        return not {"x", "y"} & set(self.coordinates)

    @property
    def wave_number(self) -> float:
        """About the highest that a basis must resolve in it."""
        degrees = np.nonzero(abs(self._series) > _FAINT * abs(self.mean))
        highest = np.max(degrees, axis=1, initial=0) - _SMOOTH_DEGREE
        return float(np.max(2 * highest / np.subtract(self.high, self.low), initial=0))

    @cached_property
    def _series(self) -> Array:
        return np.reshape(self.coefficients, [self.degree + 1] * len(self.coordinates))

    def _sum(self, series: Array, places: Array) -> Array:
        scaled = 2 * (places.T - self.low) / np.subtract(self.high, self.low) - 1
        first, *others = map(chebyshev.chebvander, scaled.T, np.subtract(series.shape, 1))
        total = np.tensordot(first, series, 1)
        for table in others:
            total = np.einsum("pi,pi...->p...", table, total)
        return total

    def _derivatives(self, places: Array, order: int) -> Array:
        """By each coordinate."""
        scales = 2 / np.subtract(self.high, self.low)
        each = (chebyshev.chebder(self._series, order, own, i) for i, own in enumerate(scales))
        return np.array([self._sum(series, places) for series in each])

    def at(self, points: Array) -> Array:
        return self._sum(self._series, reduced(points, self.coordinates))

    def gradient(self, points: Array) -> Array:
        """Shape (points, 3)."""
        places = reduced(points, self.coordinates)
        directions = [
            _mask(name)
            * (points / (own[:, None] + NEAR_ZERO) if name[1:] else np.ones_like(points))
            for name, own in zip(self.coordinates, places, strict=True)
        ]
        return np.einsum("cp,cpx->px", self._derivatives(places, 1), directions)

    def laplacian(self, points: Array) -> Array:
        places = reduced(points, self.coordinates)
        total = self._derivatives(places, 2).sum(axis=0)
        slopes = self._derivatives(places, 1)
        for name, distance, slope in zip(self.coordinates, places, slopes, strict=True):
            total += (len(name) - 1) * slope / (abs(distance) + NEAR_ZERO)
        return total
