"""Polygons, as arrays of corners (rho, z) or (x, y). The work is about linear in them."""

from typing import Any

import numpy as np

from rse.geometry import boxes
from rse.support import checks
from rse.support.arrays import Array

MOST_POINTS = 20_000  # painting as many corners takes some ten seconds

_ROUNDING = 1e-12  # of an outline's extent, as in sin(pi)
_STRAIGHT = 1e-12  # an angle below this is rounding
_FLAT = 1e-15  # of a polygon's smaller extent: a corner that sticks out less is rounding


def checked(outline: Any, names: str) -> Array:
    """A user's points, without those that repeat the one before."""
    if not np.iterable(outline):
        raise TypeError(f"outline must be a list of {names} points, not {outline!r}")
    given = checks.in_order("outline", outline, f"{names} points")
    if len(given) > MOST_POINTS:
        raise ValueError(
            f"outline has {len(given)} points, and the limit is {MOST_POINTS}: "
            "keep only those that the shape needs"
        )
    points = np.array([checks.reals("each outline point", p, 2) for p in given]).reshape(-1, 2)
    rounding = _ROUNDING * abs(points).max(axis=0, initial=0)  # of each coordinate
    points = np.where(abs(points) < rounding, 0.0, points)
    points = points[np.any(abs(points - np.roll(points, -1, axis=0)) > rounding, axis=1)]
    if len(points) < 3:
        raise ValueError("outline needs at least three distinct points")
    return points


def _area(corners: Array) -> float:
    """Positive, if they run anticlockwise."""
    points = (corners - corners[0]) @ [1, 1j]
    return float(np.vdot(points, np.roll(points, -1)).imag / 2)


def anticlockwise(corners: Array) -> Array:
    return corners if _area(corners) > 0 else corners[::-1]


def refuse_flat(corners: Array) -> None:
    if abs(_area(corners)) <= _ROUNDING * np.ptp(corners, axis=0).prod():
        raise ValueError("outline crosses itself, or encloses no area")


def refuse_crossing(corners: Array, smooth: bool) -> None:
    extents = np.ptp(corners, axis=0)
    if not extents.all() or crosses_itself(corners / extents):
        what = "the spline through outline" if smooth else "outline"
        raise ValueError(f"{what} crosses itself, or encloses no area")


def sides(corners: Array) -> Array:
    """Shape (sides, start or end, rho or z)."""
    return np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)


def encloses(corners: Array, rho: Array, z: Array) -> Array:
    """Whether a ray from each point away from the axis crosses an odd number of sides."""
    shape = rho.shape
    rho = rho.ravel()
    z = z.ravel()
    (rho0, z0), (rho1, z1) = sides(corners).transpose(1, 2, 0)
    order = np.argsort(z)  # so that the points level with a side are a range
    first, last = np.searchsorted(z[order], [np.minimum(z0, z1), np.maximum(z0, z1)])
    crossings = np.zeros(z.size, int)
    for side, place in boxes.ranges(first, last):
        point = order[place]
        share = (z[point] - z0[side]) / (z1[side] - z0[side])
        crossed = rho[point] < rho0[side] + share * (rho1[side] - rho0[side])
        crossings += np.bincount(point[crossed], minlength=z.size)
    return np.reshape(crossings % 2 == 1, shape)


def crosses_itself(corners: Array) -> bool:
    """Whether two sides that are not neighbours meet, or two neighbours fold onto each other."""
    ends = sides(corners)
    bounds = np.sort(ends, axis=1) + _STRAIGHT * abs(corners).max() * np.array([[-1], [1]])
    ends = ends @ [1, 1j]
    for i, j in boxes.overlapping(bounds):
        straddles, folded = _meeting(ends[i], ends[j])
        straddled, _ = _meeting(ends[j], ends[i])
        neighbours = np.isin(abs(i - j), (1, len(corners) - 1))
        if np.any(folded | (straddles & straddled & ~neighbours)):
            return True
    return False


def _meeting(side: Array, other: Array) -> tuple[Array, Array]:
    """Whether `other` straddles the line of `side`, and whether it runs along part of `side`."""
    start, end = side.T
    a, b = (other.T - start) / (end - start)  # in the frame in which `side` runs from 0 to 1
    in_line = (abs(a.imag) < _STRAIGHT) & (abs(b.imag) < _STRAIGHT)
    shared = abs(np.clip(a.real, 0, 1) - np.clip(b.real, 0, 1))
    return (a.imag * b.imag <= 0) & ~in_line, in_line & (shared > _STRAIGHT)


def without_flat_corners(corners: Array) -> Array:
    """The same polygon, with one side for each straight run of points."""
    if not corners.size:
        return corners
    points = corners @ [1, 1j]
    incoming = points - np.roll(points, 1)
    outgoing = np.roll(points, -1) - points
    shorter = np.minimum(abs(incoming), abs(outgoing))
    kink = abs(np.angle(outgoing * incoming.conj())) * shorter
    # A repeated point, as at a cone's tip, has no angle.
    return corners[(kink > _FLAT * np.ptp(corners, axis=0).min()) | (shorter == 0)]


def clipped(corners: Array, axis: int, bound: float, sign: int) -> Array:
    """The part with sign * (coordinate - bound) <= 0, by Sutherland and Hodgman's method."""
    kept = []
    for start, end in sides(corners):
        beyond = [sign * (point[axis] - bound) > 0 for point in (start, end)]
        if not beyond[0]:
            kept.append(start)
        if beyond[0] != beyond[1]:
            # From the nearer end, as the other may be so far away that it has lost the digits.
            near, far = sorted((start, end), key=lambda point: abs(point[axis] - bound))
            cut = near + (far - near) * (bound - near[axis]) / (far[axis] - near[axis])
            cut[axis] = bound
            kept.append(cut)
    return np.reshape(kept, (-1, 2))
