"""The smooth sides of an outline in a plane. Each is a `curves.Curve`, with its tangent."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np
from scipy.interpolate import BSpline

from rse_solver.geometry.curves import COMPLEX_STEP, SAMPLES, vectors
from rse_solver.support.arrays import Array

_NEWTON_STEPS = 5  # from the nearest sample, to the nearest point
_LEAST_BEND = 0.1  # of Newton's denominator, which vanishes at a centre of curvature


class Side(ABC):
    @abstractmethod
    def __call__(self, t: Array) -> Array: ...

    @abstractmethod
    def tangent(self, t: Array) -> Array:
        """The derivative by t. It takes a complex step too."""

    @property
    def ends(self) -> Array:
        return self(np.array([0.0, 1.0]))

    def left(self, t: Array) -> Array:
        """The unit normal on that side."""
        du, dv = np.moveaxis(self.tangent(t), -1, 0)
        return vectors(-dv, du) / np.sqrt(du * du + dv * dv)[..., None]

    def nearest(self, points: Array) -> Array:
        """The t that comes closest to each point."""
        samples = np.linspace(0, 1, SAMPLES)
        places = self(samples)
        t = samples[(np.sum(places**2, axis=1) - 2 * points @ places.T).argmin(axis=1)]
        for _ in range(_NEWTON_STEPS):
            offset = self(t) - points
            stepped = self.tangent(t + 1j * COMPLEX_STEP)
            square = np.sum(stepped.real**2, axis=1)
            slope = square + np.sum(offset * stepped.imag, axis=1) / COMPLEX_STEP
            step = np.sum(offset * stepped.real, axis=1) / np.maximum(slope, _LEAST_BEND * square)
            t = np.clip(t - step, 0, 1)
        return t


@dataclass(frozen=True, eq=False)
class Segment(Side):
    start: Array
    end: Array

    def __call__(self, t: Array) -> Array:
        return self.start + t[..., None] * (self.end - self.start)

    def tangent(self, t: Array) -> Array:
        return np.ones_like(t)[..., None] * (self.end - self.start)

    def nearest(self, points: Array) -> Array:
        along = self.end - self.start
        return np.clip((points - self.start) @ along / (along @ along), 0, 1)


@dataclass(frozen=True, eq=False)
class Arc(Side):
    """From the angle `start`, anticlockwise by `sweep`."""

    centre: Array
    radius: float
    start: float
    sweep: float

    def __call__(self, t: Array) -> Array:
        angle = self.start + self.sweep * t
        return self.centre + self.radius * vectors(np.cos(angle), np.sin(angle))

    def tangent(self, t: Array) -> Array:
        angle = self.start + self.sweep * t
        return self.radius * self.sweep * vectors(-np.sin(angle), np.cos(angle))

    def nearest(self, points: Array) -> Array:
        middle = np.exp(1j * (self.start + self.sweep / 2))
        return np.clip(0.5 + np.angle((points - self.centre) @ [1, 1j] / middle) / self.sweep, 0, 1)


@dataclass(frozen=True, eq=False)
class Spline(Side):
    spline: BSpline

    def _derivative(self, t: Array, order: int) -> Array:
        """SciPy takes only real t, so a complex step is added by hand."""
        value = self.spline(t.real, order)
        if np.iscomplexobj(t):
            return value + 1j * t.imag[..., None] * self.spline(t.real, order + 1)
        return value

    def __call__(self, t: Array) -> Array:
        return self._derivative(np.asarray(t), 0)

    def tangent(self, t: Array) -> Array:
        return self._derivative(np.asarray(t), 1)


@dataclass(frozen=True, eq=False)
class Piece(Side):
    """Of a side, between two of its t. A `shift` of each end takes out its rounding error."""

    side: Side
    low: float
    high: float
    shift: Array = field(default_factory=lambda: np.zeros((2, 2)))

    def __call__(self, t: Array) -> Array:
        return self.side(self.low + (self.high - self.low) * t) + Segment(*self.shift)(t)

    def tangent(self, t: Array) -> Array:
        span = self.high - self.low
        return span * self.side.tangent(self.low + span * t) + self.shift[1] - self.shift[0]
