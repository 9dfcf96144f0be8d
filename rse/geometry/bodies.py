"""The shapes. Each says which points it contains and which smooth faces bound it."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rse.geometry import curves, polygons
from rse.geometry.curves import Curve, Face
from rse.materials import constant, crystal
from rse.materials.crystal import Tensor
from rse.materials.graded import Graded
from rse.materials.material import Material
from rse.materials.profile import Profile
from rse.support import checks
from rse.support.arrays import Array

# Painting takes some ten seconds at these limits, and no basis resolves so much detail.
MOST_BODIES = 1000
MOST_OUTLINE_POINTS = 20_000

_SLENDER = 8  # up to this ratio of its axes, an ellipsoid is trimmed as well as a ball
_ENDLESS = 1e5  # over a length of 1, a half axis this long is straight to ten digits
_ROUNDING = 1e-12  # of an outline's extent, as in sin(pi)
_USER_FRAMES = 4  # from the check of eps up to the line that makes a body


@dataclass(frozen=True, kw_only=True)
class Body(ABC):
    """A shape filled with one material, and the base class of all shapes.

    Lengths have any unit, the same for all. Where a body is asked for, a list serves too: it is
    painted in order, later over earlier. For a shape of your own, write `contains` and `faces`.

    Parameters
    ----------
    eps : complex, Material, tensor or Graded
        The permittivity: a constant, with Re eps of either sign; a dispersive material; three of
        either, along x, y and z; a symmetric 3 x 3 array; or a function of the position.
        Time runs as exp(-iωt), so loss is Im eps > 0.
    center : sequence of 3 floats, default (0, 0, 0)
        Where the shape's own origin lies.

    Examples
    --------
    >>> disk = rse.Cylinder(radius=300, height=240, eps=12.25 + 0.1j)
    >>> drilled = [disk, rse.Cylinder(radius=60, height=1e9, center=(120, 0, 0), eps=1)]
    >>> isinstance(disk, rse.Body)
    True
    """

    eps: complex | Material | Tensor | Graded | Profile
    center: tuple[float, ...] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        if np.iterable(self.eps) and not isinstance(self.eps, str | bytes):
            self._set("eps", crystal.checked(self.eps, _USER_FRAMES))
        elif not isinstance(self.eps, Material | Graded | Profile):
            self._set("eps", constant.checked(self.eps, _USER_FRAMES))
        self._set("center", checks.reals("center", self.center, 3))

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _lengths(self, *names: str, or_zero: bool = False) -> None:
        for name in names:
            self._set(name, checks.length(name, getattr(self, name), or_zero=or_zero))

    @abstractmethod
    def contains(self, x: Array, y: Array, z: Array) -> Array:
        """Which points lie inside.

        Parameters
        ----------
        x, y, z : ndarray
            Coordinates, measured from `center`, all of one shape.

        Returns
        -------
        ndarray of bool, of that shape

        Examples
        --------
        >>> rse.Sphere(radius=1, eps=4).contains(np.array([0.5, 2]), np.zeros(2), np.zeros(2))
        array([ True, False])
        """

    @abstractmethod
    def faces(self) -> list[Face]:
        """The boundary, as smooth maps from the unit square, in either orientation.

        Returns
        -------
        list of callable
            Each takes arrays u and v, and returns points measured from `center`, with (x, y, z)
            along a new last axis. It is differentiated by a complex step, so it must accept
            complex u and v: avoid `abs` and `hypot` there.

        Examples
        --------
        >>> (face,) = rse.Sphere(radius=2, eps=4).faces()
        >>> face(np.array(0.0), np.array(0.0))  # the north pole
        array([0., 0., 2.])
        """

    def _within(self, box: Array) -> "Body":
        """A body that is the same inside the box, and smaller if this shape knows how."""
        return self

    def _reach(self, box: Array) -> Array:
        """How far the box extends from `center` along each axis."""
        return abs(box - self.center).max(axis=0)


class BodyOfRevolution(Body):
    """A body whose `profile` in the (rho, z) half plane turns about the z axis."""

    @abstractmethod
    def profile(self) -> list[Curve]:
        """The boundary in the (rho, z) half plane, as smooth maps from the unit interval."""

    def faces(self) -> list[Face]:
        return [curves.revolve(curve) for curve in self.profile()]


class _RevolvedPolygon(BodyOfRevolution):
    @abstractmethod
    def _corners(self) -> Sequence[Sequence[float]]: ...

    @cached_property
    def _polygon(self) -> Array:
        return polygons.without_flat_corners(np.array(self._corners(), float).reshape(-1, 2))

    def contains(self, x: Array, y: Array, z: Array) -> Array:
        return polygons.encloses(self._polygon, *np.broadcast_arrays(np.hypot(x, y), z))

    def profile(self) -> list[Curve]:
        return [curves.segment(a, b) for a, b in polygons.sides(self._polygon) if a[0] or b[0]]

    def _within(self, box: Array) -> Body:
        x, y, z = self.center
        corners = np.add(self._corners(), (0, z))
        corners = polygons.clipped(corners, 1, box[0, 2], -1)
        corners = polygons.clipped(corners, 1, box[1, 2], +1)
        corners = polygons.clipped(corners, 0, np.hypot(*self._reach(box)[:2]), +1)
        return _Remnant(corners=corners.tolist(), eps=self.eps, center=(x, y, 0))


@dataclass(frozen=True, kw_only=True)
class _Remnant(_RevolvedPolygon):
    """What clipping left of an outline. It may be empty, or touch itself along the cut."""

    corners: Sequence[Sequence[float]]

    def _corners(self) -> Sequence[Sequence[float]]:
        return self.corners


@dataclass(frozen=True, kw_only=True)
class Sphere(BodyOfRevolution):
    """A ball.

    Parameters
    ----------
    radius : float
    eps, center
        As for every `Body`.

    Examples
    --------
    >>> rse.Sphere(radius=75, eps=16, center=(0, 0, 75))
    Sphere(eps=16.0, center=(0.0, 0.0, 75.0), radius=75.0)
    """

    radius: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._lengths("radius")

    def contains(self, x: Array, y: Array, z: Array) -> Array:
        return x * x + y * y + z * z < self.radius**2

    def profile(self) -> list[Curve]:
        return [curves.half_ellipse(self.radius, self.radius)]


@dataclass(frozen=True, kw_only=True)
class Spheroid(BodyOfRevolution):
    """A spheroid about the z axis.

    Parameters
    ----------
    radius : float
        Of its equator.
    height : float
        Its full length along z.
    eps, center
        As for every `Body`.

    Examples
    --------
    >>> rse.Spheroid(radius=0.6, height=2, eps=6).height
    2.0
    """

    radius: float
    height: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._lengths("radius", "height")

    def contains(self, x: Array, y: Array, z: Array) -> Array:
        return np.hypot(np.hypot(x, y) / self.radius, 2 * z / self.height) < 1

    def profile(self) -> list[Curve]:
        return [curves.half_ellipse(self.radius, self.height / 2)]

    def _within(self, box: Array) -> Body:
        x, y, z = _ENDLESS * self._reach(box)
        return replace(
            self, radius=min(self.radius, np.hypot(x, y)), height=min(self.height, 2 * z)
        )


@dataclass(frozen=True, kw_only=True)
class Torus(BodyOfRevolution):
    """A tube about a circle in the plane z = 0.

    Parameters
    ----------
    major_radius : float
        Of the circle.
    minor_radius : float
        Of the tube; less than `major_radius`.
    eps, center
        As for every `Body`.

    Examples
    --------
    >>> rse.Torus(major_radius=1, minor_radius=0.4, eps=12).minor_radius
    0.4
    """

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
        return [curves.half_ellipse(side * radius, radius, self.major_radius) for side in (1, -1)]


@dataclass(frozen=True, kw_only=True)
class Cylinder(_RevolvedPolygon):
    """A cylinder along z, solid or hollow.

    Parameters
    ----------
    radius : float
    height : float
        Its full length.
    inner_radius : float, default 0
        Of its bore.
    eps, center
        As for every `Body`.

    Examples
    --------
    >>> len(rse.Cylinder(radius=1, inner_radius=0.4, height=0.7, eps=9).faces())
    4
    """

    radius: float
    height: float
    inner_radius: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._lengths("radius", "height")
        self._lengths("inner_radius", or_zero=True)
        if self.inner_radius >= self.radius:
            raise ValueError("inner_radius must be less than radius")

    def _corners(self) -> Sequence[Sequence[float]]:
        z = self.height / 2
        return [
            (self.inner_radius, z),
            (self.radius, z),
            (self.radius, -z),
            (self.inner_radius, -z),
        ]


@dataclass(frozen=True, kw_only=True)
class Cone(_RevolvedPolygon):
    """A cone along z, pointed or truncated, centred at half its height.

    Parameters
    ----------
    radius : float
        At the bottom.
    height : float
    top_radius : float, default 0
    eps, center
        As for every `Body`.

    Examples
    --------
    >>> rse.Cone(radius=280, top_radius=190, height=260, eps=13).top_radius
    190.0
    """

    radius: float
    height: float
    top_radius: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._lengths("height")
        self._lengths("radius", "top_radius", or_zero=True)
        if not (self.radius or self.top_radius):
            raise ValueError("radius and top_radius cannot both be zero")

    def _corners(self) -> Sequence[Sequence[float]]:
        z = self.height / 2
        return [(0, z), (self.top_radius, z), (self.radius, -z), (0, -z)]


@dataclass(frozen=True, kw_only=True)
class Revolved(_RevolvedPolygon):
    """A polygon, turned about z.

    Parameters
    ----------
    outline : sequence of (rho, z)
        Up to 20000 corners, in either direction. If it is open, a straight line closes it.
    eps, center
        As for every `Body`.

    Examples
    --------
    >>> rse.Revolved(outline=[(0, -1), (1, 0), (0, 1)], eps=9).outline
    ((0.0, -1.0), (1.0, 0.0), (0.0, 1.0))
    """

    outline: Sequence[Sequence[float]]

    def __post_init__(self) -> None:
        super().__post_init__()
        if not np.iterable(self.outline):
            raise TypeError(f"outline must be a list of (rho, z) points, not {self.outline!r}")
        given = checks.in_order("outline", self.outline, "(rho, z) points")
        if len(given) > MOST_OUTLINE_POINTS:
            raise ValueError(
                f"outline has {len(given)} points, and the limit is {MOST_OUTLINE_POINTS}: "
                "keep only those that the shape needs"
            )
        points = np.array([checks.reals("each outline point", p, 2) for p in given])
        points = points.reshape(-1, 2)
        rounding = _ROUNDING * abs(points).max(axis=0, initial=0)  # of rho and of z
        points = np.where(abs(points) < rounding, 0.0, points)
        points = points[np.any(abs(points - np.roll(points, -1, axis=0)) > rounding, axis=1)]
        if len(points) < 3:
            raise ValueError("outline needs at least three distinct points")
        if points[:, 0].min() < 0:
            raise ValueError(f"outline has a negative rho (ρ < 0): {points[:, 0].min():g}")
        self._set("outline", tuple(map(tuple, points.tolist())))
        if not np.ptp(points, axis=0).all() or polygons.crosses_itself(
            points / np.ptp(points, axis=0)
        ):
            raise ValueError("outline crosses itself, or encloses no area")

    def _corners(self) -> Sequence[Sequence[float]]:
        return self.outline


@dataclass(frozen=True, kw_only=True)
class Wedge(Body):
    """The part of a ball with abs(phi) < angle / 2.

    Parameters
    ----------
    radius : float
    angle : float
        In radians, up to 2π.
    eps, center
        As for every `Body`.

    Examples
    --------
    The paper's quarter sphere, Eq. (42), turned so that it has two mirror planes:

    >>> quarter = [rse.Sphere(radius=1, eps=4), rse.Wedge(radius=1, angle=np.pi / 2, eps=5)]
    """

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
        arc = curves.half_ellipse(self.radius, self.radius)
        half = self.angle / 2

        def half_disc(phi: float) -> Face:
            rim = curves.revolve(arc, phi, phi)
            return lambda u, v: rim(u, v) * v[..., None]

        return [curves.revolve(arc, -half, half), half_disc(-half), half_disc(half)]

    def _within(self, box: Array) -> Body:
        return replace(self, radius=min(self.radius, float(np.linalg.norm(self._reach(box)))))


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
    """A box with its edges along the axes.

    Parameters
    ----------
    size : sequence of 3 floats
        Its full extents in x, y and z.
    eps, center
        As for every `Body`.

    Examples
    --------
    >>> rse.Box(size=[400, 400, 300], eps=12.25).size
    (400.0, 400.0, 300.0)
    """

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

    def _within(self, box: Array) -> Body:
        ends = self.center + np.outer([-0.5, 0.5], self.size)
        low, high = np.clip(ends, *box)
        if np.any(low == high):
            return _Remnant(corners=[], eps=self.eps)
        return replace(self, size=high - low, center=(low + high) / 2)


@dataclass(frozen=True, kw_only=True)
class Ellipsoid(_Sized):
    """An ellipsoid with its axes along x, y and z.

    Parameters
    ----------
    size : sequence of 3 floats
        Its full extents.
    eps, center
        As for every `Body`.

    Examples
    --------
    >>> rse.Ellipsoid(size=(2, 1.2, 1.2), eps=6).size
    (2.0, 1.2, 1.2)
    """

    def contains(self, x: Array, y: Array, z: Array) -> Array:
        a, b, c = self.size
        return (x / a) ** 2 + (y / b) ** 2 + (z / c) ** 2 < 0.25

    def faces(self) -> list[Face]:
        ball = curves.revolve(curves.half_ellipse(0.5, 0.5))
        # A cut across a slender ellipsoid is a simple curve only if the poles are at its tips.
        pole = int(np.argmax(self.size)) if max(self.size) > _SLENDER * self.size[2] else 2
        turned = curves.axes_rolled(ball, pole - 2)
        return [curves.moved(turned, np.array(self.size))]

    def _within(self, box: Array) -> Body:
        return replace(self, size=tuple(np.minimum(self.size, 2 * _ENDLESS * self._reach(box))))


def is_built_in(body: Body) -> bool:
    return type(body).__module__ == __name__


def cut_down(body: Body, center: Array, box: Array) -> tuple[Body, Array]:
    """A body and its centre that are the same inside the box, and smaller if the shape allows."""
    if not is_built_in(body):
        return body, center
    smaller = replace(body, center=tuple(center))._within(box)
    return smaller, np.array(smaller.center)


def made_of(body: Body, eps: complex | Profile) -> Body:
    """A copy with another eps. A user's shape may have any `__init__`, so that is not called."""
    twin = copy.copy(body)
    twin._set("eps", eps)
    return twin


def turns_about_z(body: Body) -> bool:
    """Whether it is a body of revolution. A user's subclass with faces of its own is none."""
    return type(body).faces is BodyOfRevolution.faces


def as_bodies(body: Any) -> tuple[Body, ...]:
    """A user's own shapes are copied, so that a later change to them alters no result."""
    bodies = tuple(body) if isinstance(body, list | tuple) else (body,)
    if not bodies or not all(isinstance(entry, Body) for entry in bodies):
        raise TypeError(f"body must be a body such as rse.Sphere, or a list of them, not {body!r}")
    if len(bodies) > MOST_BODIES:
        raise ValueError(f"the list has {len(bodies)} bodies, and the limit is {MOST_BODIES}")
    return tuple(entry if is_built_in(entry) else _snapshot(entry) for entry in bodies)


def _snapshot(body: Body) -> Body:
    try:
        return copy.deepcopy(body)
    except TypeError:  # it holds something like an open file
        return copy.copy(body)
