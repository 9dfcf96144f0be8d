"""The shapes."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rse_solver.geometry import curves, outlines, polygons, splines
from rse_solver.geometry.body import Body, BodyOfRevolution
from rse_solver.geometry.curves import Curve, Face
from rse_solver.geometry.extrusion import Extrusion
from rse_solver.geometry.outlines import Outline
from rse_solver.geometry.sides import Segment
from rse_solver.support import checks
from rse_solver.support.arrays import Array, total

_SLENDER = 8  # up to this ratio of its axes, an ellipsoid is trimmed as well as a ball
_ENDLESS = 1e5  # over a length of 1, a half axis this long is straight to ten digits
_MOST_PRISM_CORNERS = 2000  # each makes three faces, and no basis resolves so many


def _is_early(outline: Sequence[Sequence[float]]) -> bool:
    return isinstance(outline, polygons.EarlyPoints)


class _RevolvedOutline(BodyOfRevolution):
    @abstractmethod
    def _corners(self) -> Sequence[Sequence[float]]: ...

    def _curved(self) -> Outline | None:
        """Its outline, unless that is the polygon of its corners."""
        return None

    @cached_property
    def _outline(self) -> Outline:
        corners = np.array(self._corners(), float).reshape(-1, 2)
        return self._curved() or Outline.polygon(polygons.without_flat_corners(corners))

    def contains(self, x: Array, y: Array, z: Array) -> Array:
        return self._outline.encloses(*np.broadcast_arrays(np.hypot(x, y), z))

    def profile(self) -> list[Curve]:
        sides = self._outline.sides
        return [own for own in sides if not isinstance(own, Segment) or own.start[0] or own.end[0]]

    def _within(self, box: Array) -> Body:
        if not all(isinstance(side, Segment) for side in self._outline.sides):
            return self
        x, y, z = self.center
        corners = np.add(self._corners(), (0, z))
        corners = polygons.clipped(corners, 1, box[0, 2], -1)
        corners = polygons.clipped(corners, 1, box[1, 2], +1)
        corners = polygons.clipped(corners, 0, np.hypot(*self._reach(box)[:2]), +1)
        return _Remnant(corners=corners.tolist(), eps=self.eps, center=(x, y, 0))

    def _rounded(self, radius: float) -> Outline | None:
        if not radius:
            return None
        corners = np.array(list(dict.fromkeys(map(tuple, self._corners()))), float)
        if (both_sides := outlines.mirrored(corners)) is None:
            return outlines.rounded(corners, radius)
        return outlines.rounded(both_sides, radius).right_half()


@dataclass(frozen=True, kw_only=True)
class _Remnant(_RevolvedOutline):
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
    eps, center, rotation
        As for every `Body`.

    Examples
    --------
    >>> rse.Sphere(radius=75, eps=16, center=(0, 0, 75))
    Sphere(eps=16.0, center=(0.0, 0.0, 75.0), rotation=None, radius=75.0)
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
    eps, center, rotation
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
    eps, center, rotation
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
class Cylinder(_RevolvedOutline):
    """A cylinder along z, solid or hollow.

    Parameters
    ----------
    radius : float
    height : float
        Its full length.
    inner_radius : float, default 0
        Of its bore.
    rounding : float, default 0
        The radius of its edges. With that of the cylinder, it is a capsule.
    eps, center, rotation
        As for every `Body`.

    Examples
    --------
    >>> len(rse.Cylinder(radius=1, inner_radius=0.4, height=0.7, eps=9).faces())
    4
    """

    radius: float
    height: float
    inner_radius: float = 0.0
    rounding: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._lengths("radius", "height")
        self._lengths("inner_radius", "rounding", or_zero=True)
        if self.inner_radius >= self.radius:
            raise ValueError("inner_radius must be less than radius")
        self._curved()  # which refuses too much rounding

    def _curved(self) -> Outline | None:
        return self._rounded(self.rounding)

    def _corners(self) -> Sequence[Sequence[float]]:
        z = self.height / 2
        return [
            (self.inner_radius, z),
            (self.radius, z),
            (self.radius, -z),
            (self.inner_radius, -z),
        ]


@dataclass(frozen=True, kw_only=True)
class Cone(_RevolvedOutline):
    """A cone along z, pointed or truncated, centred at half its height.

    Parameters
    ----------
    radius : float
        At the bottom.
    height : float
    top_radius : float, default 0
    rounding : float, default 0
        The radius of its edges and of any tip, which is then lower.
    eps, center, rotation
        As for every `Body`.

    Examples
    --------
    >>> rse.Cone(radius=280, top_radius=190, height=260, eps=13).top_radius
    190.0
    """

    radius: float
    height: float
    top_radius: float = 0.0
    rounding: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._lengths("height")
        self._lengths("radius", "top_radius", "rounding", or_zero=True)
        if not (self.radius or self.top_radius):
            raise ValueError("radius and top_radius cannot both be zero")
        self._curved()  # which refuses too much rounding

    def _curved(self) -> Outline | None:
        return self._rounded(self.rounding)

    def _corners(self) -> Sequence[Sequence[float]]:
        z = self.height / 2
        return [(0, z), (self.top_radius, z), (self.radius, -z), (0, -z)]


@dataclass(frozen=True, kw_only=True)
class Revolved(_RevolvedOutline):
    """An outline, turned about z.

    Parameters
    ----------
    outline : sequence of (rho, z)
        Up to 20000 corners, in either direction. If it is open, a straight line closes it.
    smooth : bool, default False
        Whether the points sample a smooth curve. A spline then runs through them or, if they
        scatter, among them. Corners and straight sides that stand out are kept.
    eps, center, rotation
        As for every `Body`.

    Examples
    --------
    >>> rse.Revolved(outline=[(0, -1), (1, 0), (0, 1)], eps=9).outline
    ((0.0, -1.0), (1.0, 0.0), (0.0, 1.0))
    """

    outline: Sequence[Sequence[float]]
    smooth: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        points = polygons.checked(self.outline, "(rho, z)")
        self._set("smooth", checks.flag("smooth", self.smooth))
        if not _is_early(self.outline):
            points = polygons.snapped_to_axis(points, smooth=self.smooth)
            points = polygons.checked(points, "(rho, z)")  # snapping may have merged two points
            self._set("outline", tuple(map(tuple, points.tolist())))
        if points[:, 0].min() < 0:
            raise ValueError(f"outline has a negative rho (ρ < 0): {points[:, 0].min():g}")
        if self.smooth:
            polygons.refuse_crossing_spline(self._outline.samples, points)
        else:
            polygons.refuse_crossing(points)
        if self._outline.samples[:, 0].min(initial=0) < -outlines.ROUNDING * points[:, 0].max():
            raise ValueError("the spline through outline crosses the axis: give more points there")

    def _curved(self) -> Outline | None:
        if not self.smooth:
            return None
        points = np.array(self.outline)
        polygons.refuse_flat(points)
        if (both_sides := outlines.mirrored(points)) is None:
            return splines.outline(points, early=_is_early(self.outline))
        return splines.outline(both_sides, early=_is_early(self.outline)).right_half()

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
    eps, center, rotation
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
    rounding : float, default 0
        The radius of its edges and corners.
    eps, center, rotation
        As for every `Body`.

    Examples
    --------
    >>> rse.Box(size=[400, 400, 300], eps=12.25).size
    (400.0, 400.0, 300.0)
    """

    rounding: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._lengths("rounding", or_zero=True)
        if self.rounding > (most := min(self.size) / 2):
            raise ValueError(f"rounding is too large for this shape: it can be at most {most:.12g}")

    def contains(self, x: Array, y: Array, z: Array) -> Array:
        beyond = [abs(own) - side / 2 for own, side in zip((x, y, z), self.size, strict=True)]
        if self.rounding:
            return total(np.maximum(own / self.rounding + 1, 0) ** 2 for own in beyond) < 1
        return (beyond[0] < 0) & (beyond[1] < 0) & (beyond[2] < 0)

    def faces(self) -> list[Face]:
        if self.rounding:
            corners = np.array([(1, -1), (1, 1), (-1, 1), (-1, -1)]) * self.size[:2] / 2
            outline = outlines.rounded(corners, self.rounding)
            return Extrusion(outline, self.size[2], self.rounding).faces()
        edges = np.diag(self.size)
        return [
            curves.parallelogram(side * edges.sum(0) / 2, -side * edges[i - 1], -side * edges[i])
            for i in range(3)
            for side in (1, -1)
        ]

    def _within(self, box: Array) -> Body:
        if self.rounding:
            return self
        ends = self.center + np.outer([-0.5, 0.5], self.size)
        low, high = np.clip(ends, *box)
        if np.any(low == high):
            return _Remnant(corners=[], eps=self.eps)
        return replace(self, size=high - low, center=(low + high) / 2)


@dataclass(frozen=True, kw_only=True)
class Prism(Body):
    """An outline in the plane (x, y), drawn out from -height / 2 to height / 2.

    Parameters
    ----------
    outline : sequence of (x, y)
        Its corners, in either direction. It need not be convex.
    height : float
    rounding : float, default 0
        The radius of every edge, the hollow ones too.
    smooth : bool, default False
        Whether the points sample a smooth curve, as for `Revolved`.
    eps, center, rotation
        As for every `Body`.

    Examples
    --------
    >>> ell = rse.Prism(outline=[(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)], height=1, eps=9)
    >>> ell.contains(np.array([0.5, 1.5]), np.array([1.5, 1.5]), np.zeros(2))
    array([ True, False])
    """

    outline: Sequence[Sequence[float]]
    height: float
    rounding: float = 0.0
    smooth: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._lengths("height")
        self._lengths("rounding", or_zero=True)
        points = polygons.checked(self.outline, "(x, y)")
        if not _is_early(self.outline):
            self._set("outline", tuple(map(tuple, points.tolist())))
        self._set("smooth", checks.flag("smooth", self.smooth))
        if self.smooth:
            polygons.refuse_flat(points)
            polygons.refuse_crossing_spline(self._extrusion.outline.samples, points)
        else:
            polygons.refuse_crossing(points)
            if self.rounding:
                polygons.refuse_crossing(self._extrusion.outline.samples)
        if self.rounding:
            self._extrusion.check_rounding()
        if (count := len(self._extrusion.outline.sides)) > _MOST_PRISM_CORNERS:
            raise ValueError(
                f"outline has {count} sides, and the limit is {_MOST_PRISM_CORNERS}: "
                "if its points sample a curve, say smooth=True"
            )

    @cached_property
    def _extrusion(self) -> Extrusion:
        points = polygons.anticlockwise(np.array(self.outline))
        if self.smooth:
            outline = splines.outline(points, early=_is_early(self.outline))
            if self.rounding and (corners := outline.corners()).size:
                x, y = corners[0]
                raise ValueError(
                    f"a smooth outline with corners takes no rounding, and it has one at "
                    f"({x:.4g}, {y:.4g}): draw it round, or give more points there"
                )
        elif self.rounding:
            outline = outlines.rounded(polygons.without_flat_corners(points), self.rounding)
        else:
            outline = Outline.polygon(polygons.without_flat_corners(points))
        return Extrusion(outline, self.height, self.rounding)

    def contains(self, x: Array, y: Array, z: Array) -> Array:
        return self._extrusion.contains(x, y, z)

    def faces(self) -> list[Face]:
        return self._extrusion.faces()

    def _within(self, box: Array) -> Body:
        x, y, z = self.center
        low, high = np.clip([z - self.height / 2, z + self.height / 2], *box[:, 2])
        if high - low <= 2 * self.rounding:
            return self
        return replace(self, height=high - low, center=(x, y, (low + high) / 2))


@dataclass(frozen=True, kw_only=True)
class Ellipsoid(_Sized):
    """An ellipsoid with its axes along x, y and z.

    Parameters
    ----------
    size : sequence of 3 floats
        Its full extents.
    eps, center, rotation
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
