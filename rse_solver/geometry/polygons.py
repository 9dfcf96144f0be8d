"""Polygons, as arrays of corners (rho, z) or (x, y). The work is about linear in them."""

from typing import Any

import numpy as np

from rse_solver.geometry import boxes
from rse_solver.support import checks
from rse_solver.support.arrays import Array

MOST_POINTS = 20_000  # painting as many corners takes some ten seconds

_ROUNDING = 1e-12  # of an outline's extent, as in sin(pi)
_STRAIGHT = 1e-12  # an angle below this is rounding
_FLAT = 1e-15  # of a polygon's smaller extent: a corner that sticks out less is rounding
_SINGLE_PRECISION = 1e-6  # of the largest coordinate, as in the sine of a float32 near 2 pi
_REPEATED = 1e-3  # of a usual step; only a shorter step than this is taken for such an error
_PLACE_DECIMALS = 9  # of the extent, so that a message shows 0 and not its rounding error

_NO_AREA = "outline encloses no area"


class EarlyPoints(tuple[tuple[float, ...], ...]):
    """The points of a smooth outline from a file that does not name its rules of smoothing.

    The stored fields hold only for the curve that was solved, so these points keep the rules of
    that time, which found only isolated corners and did not estimate the noise.
    """

    def __repr__(self) -> str:
        return f"EarlyPoints({super().__repr__()})"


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
    return points if isinstance(outline, EarlyPoints) else _without_near_repeats(points)


def _without_near_repeats(points: Array) -> Array:
    """Return the points without those that repeat the one before to single precision."""
    steps = abs(points - np.roll(points, 1, axis=0))
    lengths = np.hypot(*steps.T)
    repeats = np.all(steps <= _SINGLE_PRECISION * abs(points).max(axis=0), axis=1)
    repeats &= lengths < _REPEATED * np.quantile(lengths, 0.25, method="lower")
    if repeats[0]:  # the last point closes the outline, and the first is the more exact
        repeats[[0, -1]] = False, True
    return points[~repeats]


def snapped_to_axis(points: Array, *, smooth: bool) -> Array:
    """Return points (rho, z) with rho = 0 wherever it differs from that by single precision.

    A polygon keeps a small positive rho, which may be a fine bore.
    """
    rho = points[:, 0]
    near = (abs(rho) < _SINGLE_PRECISION * rho.max()) & (smooth | (rho < 0))
    return np.column_stack([np.where(near, 0.0, rho), points[:, 1]])


def _area(corners: Array) -> float:
    """Positive, if they run anticlockwise."""
    points = (corners - corners[0]) @ [1, 1j]
    return float(np.vdot(points, np.roll(points, -1)).imag / 2)


def anticlockwise(corners: Array) -> Array:
    return corners if _area(corners) > 0 else corners[::-1]


def refuse_flat(corners: Array) -> None:
    """Refuse points without a net area, for which no spline can be oriented."""
    if abs(_area(corners)) <= _ROUNDING * np.ptp(corners, axis=0).prod():
        refuse_crossing(corners)
        raise ValueError(_NO_AREA)


def refuse_crossing(corners: Array) -> None:
    """Refuse a polygon that crosses or touches itself, and say where."""
    extents = np.ptp(corners, axis=0)
    if not extents.all() or np.linalg.matrix_rank((corners - corners[0]) / extents, _ROUNDING) < 2:
        raise ValueError(_NO_AREA)
    if place := _crossing(corners):
        raise ValueError(f"outline crosses itself at {place}: check the order of the points there")


def refuse_crossing_spline(samples: Array, points: Array) -> None:
    """Refuse a spline that crosses itself, and say whether its points do so too."""
    if place := _crossing(samples):
        remedy = "check the order of the points" if _crossing(points) else "give more points"
        raise ValueError(f"the spline through outline crosses itself at {place}: {remedy} there")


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


def _crossing(corners: Array) -> str:
    """Return a place, as text, where two sides cross, touch or fold onto each other; or ""."""
    extents = np.ptp(corners, axis=0)
    ends = sides(corners / np.where(extents, extents, 1))
    bounds = np.sort(ends, axis=1) + _STRAIGHT * abs(ends).max() * np.array([[-1], [1]])
    ends = ends @ [1, 1j]
    for i, j in boxes.overlapping(bounds):
        straddles, folded = _meeting(ends[i], ends[j])
        straddled, _ = _meeting(ends[j], ends[i])
        neighbours = np.isin(abs(i - j), (1, len(corners) - 1))
        for pair in np.flatnonzero(folded | (straddles & straddled & ~neighbours))[:1]:
            start, end = ends[i[pair]]
            a, b = (ends[j[pair]] - start) / (end - start)
            if folded[pair]:
                share = np.clip([a.real, b.real], 0, 1).mean()
            else:
                share = (a + (b - a) * a.imag / (a.imag - b.imag)).real
            place = start + share * (end - start)
            u, v = np.round([place.real, place.imag], _PLACE_DECIMALS) * extents + 0.0
            return f"({u:.6g}, {v:.6g})"
    return ""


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
