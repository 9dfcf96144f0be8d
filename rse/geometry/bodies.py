"""The shapes. Each says which points it contains and which smooth faces bound it."""

import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from rse.geometry import curves
from rse.geometry.curves import Curve, Face, Polygon
from rse.support import checks
from rse.support.arrays import Array


@dataclass(frozen=True, kw_only=True)
class Body(ABC):
    """A homogeneous dielectric of permittivity `eps`, placed at `center`.

    Time runs as exp(-iωt), so loss is Im eps > 0. Lengths have any unit, the same for all.
    Where a body is asked for, a list serves too: it is painted in order, later over earlier.
    """

    eps: complex
    center: tuple[float, ...] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        eps = checks.number("eps", self.eps)
        if eps.real <= 0:
            raise ValueError(f"eps = {self.eps} has Re eps <= 0: metals are not supported")
        if eps.imag < 0:
            message = f"eps = {eps} means gain: time runs as exp(-iωt), so loss is Im eps > 0"
            warnings.warn(message, stacklevel=4)
        self._set("eps", eps if eps.imag else eps.real)
        self._set("center", checks.reals("center", self.center, 3))

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _lengths(self, *names: str, or_zero: bool = False) -> None:
        for name in names:
            self._set(name, checks.length(name, getattr(self, name), or_zero))

    @abstractmethod
    def contains(self, x: Array, y: Array, z: Array) -> Array:
        """Which of these points, measured from `center`, lie inside."""

    @abstractmethod
    def faces(self) -> list[Face]:
        """The boundary, measured from `center`, in either orientation."""


class BodyOfRevolution(Body):
    """A body whose `profile` in the (rho, z) half plane turns about the z axis."""

    @abstractmethod
    def profile(self) -> list[Curve]: ...

    def faces(self) -> list[Face]:
        return [curves.revolve(curve) for curve in self.profile()]


class _RevolvedPolygon(BodyOfRevolution):
    @abstractmethod
    def _corners(self) -> Polygon: ...

    def contains(self, x: Array, y: Array, z: Array) -> Array:
        return curves.encloses(self._corners(), np.hypot(x, y), z)

    def profile(self) -> list[Curve]:
        return [curves.segment(a, b) for a, b in curves.sides(self._corners()) if a[0] or b[0]]


@dataclass(frozen=True, kw_only=True)
class Sphere(BodyOfRevolution):
    """A ball."""

    radius: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._lengths("radius")

    def contains(self, x: Array, y: Array, z: Array) -> Array:
        return x * x + y * y + z * z < self.radius**2

    def profile(self) -> list[Curve]:
        return [curves.ellipse(self.radius, self.radius)]


@dataclass(frozen=True, kw_only=True)
class Spheroid(BodyOfRevolution):
    """A spheroid with this equatorial `radius` and full `height` along z."""

    radius: float
    height: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._lengths("radius", "height")

    def contains(self, x: Array, y: Array, z: Array) -> Array:
        return np.hypot(np.hypot(x, y) / self.radius, 2 * z / self.height) < 1

    def profile(self) -> list[Curve]:
        return [curves.ellipse(self.radius, self.height / 2)]


@dataclass(frozen=True, kw_only=True)
class Torus(BodyOfRevolution):
    """A tube of `minor_radius` about a circle of `major_radius` in the plane z = 0."""

    major_radius: float
    minor_radius: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._lengths("major_radius", "minor_radius")
        if self.minor_radius >= self.major_radius:
            raise ValueError("minor_radius must be less than major_radius")

    def contains(self, x: Array, y: Array, z: Array) -> Array:
        return np.hypot(np.hypot(x, y) - self.major_radius, z) < self.minor_radius

    def profile(self) -> list[Curve]:
        radius = self.minor_radius
        return [curves.ellipse(side * radius, radius, self.major_radius) for side in (1, -1)]


@dataclass(frozen=True, kw_only=True)
class Cylinder(_RevolvedPolygon):
    """A cylinder of full `height` along z, hollow if it has an `inner_radius`."""

    radius: float
    height: float
    inner_radius: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._lengths("radius", "height")
        self._lengths("inner_radius", or_zero=True)
        if self.inner_radius >= self.radius:
            raise ValueError("inner_radius must be less than radius")

    def _corners(self) -> Polygon:
        inner, outer, z = self.inner_radius, self.radius, self.height / 2
        return [(inner, z), (outer, z), (outer, -z), (inner, -z)]


@dataclass(frozen=True, kw_only=True)
class Cone(_RevolvedPolygon):
    """A cone with `radius` at the bottom and `top_radius` at the top, centred at half height."""

    radius: float
    height: float
    top_radius: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._lengths("height")
        self._lengths("radius", "top_radius", or_zero=True)
        if not (self.radius or self.top_radius):
            raise ValueError("radius and top_radius cannot both be zero")

    def _corners(self) -> Polygon:
        z = self.height / 2
        return [(0, z), (self.top_radius, z), (self.radius, -z), (0, -z)]


@dataclass(frozen=True, kw_only=True)
class Revolved(_RevolvedPolygon):
    """The polygon `outline` of (rho, z) points, turned about z.

    It may run in either direction; if it is open, a straight line closes it.
    """

    outline: Polygon

    def __post_init__(self) -> None:
        super().__post_init__()
        if not np.iterable(self.outline):
            raise TypeError(f"outline must be a list of (rho, z) points, not {self.outline!r}")
        points = np.array([checks.reals("each outline point", p, 2) for p in self.outline])
        rounding = 1e-12 * abs(points).max(initial=0)  # as in sin(pi)
        points = np.where(abs(points) < rounding, 0.0, points).reshape(-1, 2)
        points = points[abs(points - np.roll(points, -1, axis=0)).sum(axis=1) > rounding]
        if len(points) < 3:
            raise ValueError("outline needs at least three distinct points")
        if points[:, 0].min() < 0:
            raise ValueError(f"outline has a negative rho (ρ < 0): {points[:, 0].min():g}")
        self._set("outline", tuple(map(tuple, points.tolist())))
        if curves.crosses_itself(self.outline):
            raise ValueError("outline crosses itself, or encloses no area")

    def _corners(self) -> Polygon:
        return self.outline


@dataclass(frozen=True, kw_only=True)
class Wedge(Body):
    """The part of a ball with abs(phi) < `angle` / 2, in radians."""

    radius: float
    angle: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._lengths("radius", "angle")
        if self.angle > 2 * np.pi:
            raise ValueError(f"angle is in radians and at most 2 pi, not {self.angle}")

    def contains(self, x: Array, y: Array, z: Array) -> Array:
        in_ball = x * x + y * y + z * z < self.radius**2
        return in_ball & (abs(np.arctan2(y, x)) <= self.angle / 2)

    def faces(self) -> list[Face]:
        arc, half = curves.ellipse(self.radius, self.radius), self.angle / 2

        def half_disc(phi: float) -> Face:
            rim = curves.revolve(arc, phi, phi)
            return lambda u, v: rim(u, v) * v[..., None]

        return [curves.revolve(arc, -half, half), half_disc(-half), half_disc(half)]


@dataclass(frozen=True, kw_only=True)
class _Sized(Body):
    size: tuple[float, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(
            "size", tuple(checks.length("size", x) for x in checks.reals("size", self.size, 3))
        )


@dataclass(frozen=True, kw_only=True)
class Box(_Sized):
    """A box with the full extents `size` = (x, y, z)."""

    def contains(self, x: Array, y: Array, z: Array) -> Array:
        a, b, c = self.size
        return (abs(x) < a / 2) & (abs(y) < b / 2) & (abs(z) < c / 2)

    def faces(self) -> list[Face]:
        edges = np.diag(self.size)
        return [
            curves.parallelogram(side * edges.sum(0) / 2, -side * edges[i - 1], -side * edges[i])
            for i in range(3)
            for side in (1, -1)
        ]


@dataclass(frozen=True, kw_only=True)
class Ellipsoid(_Sized):
    """An ellipsoid with the full extents `size` = (x, y, z)."""

    def contains(self, x: Array, y: Array, z: Array) -> Array:
        a, b, c = self.size
        return (x / a) ** 2 + (y / b) ** 2 + (z / c) ** 2 < 0.25

    def faces(self) -> list[Face]:
        return [curves.moved(curves.revolve(curves.ellipse(0.5, 0.5)), np.array(self.size))]


def as_bodies(body: Any) -> tuple[Body, ...]:
    bodies = tuple(body) if isinstance(body, list | tuple) else (body,)
    if not bodies or not all(isinstance(entry, Body) for entry in bodies):
        raise TypeError(f"body must be a body such as rse.Sphere, or a list of them, not {body!r}")
    return bodies
