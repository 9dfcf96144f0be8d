"""From points that sample a smooth curve to an `Outline` with as few sides as the curve needs.

A spline runs through the points. But if they scatter about the curve, as pixels or rounded numbers
do, it runs among them, with the fewest knots that follow them to within that scatter. Evenly spaced
knots keep any mirror symmetry of the points.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import scipy.sparse
from numpy.polynomial import chebyshev
from scipy.interpolate import BSpline, make_interp_spline
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from rse_solver.geometry import corners, noise, smoothing
from rse_solver.geometry.outlines import ROUNDING, Outline
from rse_solver.geometry.sides import Piece, Segment, Side, Spline
from rse_solver.geometry.smoothing import DEGREE, TOLERANCE
from rse_solver.support.arrays import Array

_LOW_DEGREE = 3  # for a handful of points; an even one would not keep their symmetry

_TANGENT = np.radians(3)  # a spline that meets a straight side within this, runs on from it
_TANGENT_PER_NOISE = 8  # noise amplitudes by which a fit's second coefficient may be off that line
_MOST_TANGENT = np.radians(45)  # whatever the noise, a larger angle is a corner

_FEWEST_KNOTS = 8
_POINTS_PER_KNOT = 4  # at least, for a fit
_PROJECTIONS = 2  # of the points onto a fit, which correct their parameters
# From twice the knots, a smooth curve gains a factor of 64, and even a kink nearly 3. Scatter gains
# less than the first of these, and next to nothing while the knots are few.
_GAIN_OF_SCATTER = 2
_NO_GAIN = 1.15
_LEAST_ROUGHNESS = 0.2  # of the finest fit's misfit; scatter shows from one point to the next
_HARMLESS_NOISE = 0.004  # of a usual step; with less, a spline through the points does not swing
_OUTLIER = 2.5  # noise amplitudes; a fit that is further from a point has cut off a bend
_SAMPLES_PER_POINT = 8  # of a fit, among which the nearest to each point is sought

# A side is halved until a polynomial of this degree follows it so well, as its Gauss rule must.
_SIDE_DEGREE = 12
_SIDE_MISFIT = 1e-5  # of the outline's extent
_SHORTEST_SIDE = 1e-3  # of a spline


def outline(points: Array, *, early: bool = False) -> Outline:
    """Return the closed curve, with the corners and straight sides that stand out among the points.

    With `early`, the rules are those for `polygons.EarlyPoints`.
    """
    extent = np.ptp(points, axis=0).max()
    error = 0.0 if early else noise.amplitude(points)
    ends = corners.find_isolated(points) if early else corners.find(points, error)
    if not ends.size:
        spline = _spline(np.vstack([points, points[:1]]), error, {}, closed=True)
        return Outline(list(_pieces(spline, np.linspace(0, 1, 5), extent)))
    sides: list[Side] = []
    for start, end in pairwise([*ends, ends[0] + len(points)]):
        run = points[np.arange(start, end + 1) % len(points)]
        along = (run - run[0]) @ [1, 1j]
        allowed = max(ROUNDING * extent, TOLERANCE * error)
        straight_sides = {
            place: points[(corner + step) % len(points)] - run[place]
            for place, corner, step in ((0, start, -1), (-1, end, 1))
            if (corner + step) % len(points) in ends
        }
        if abs((along * along[-1].conj()).imag).max() < allowed * abs(along[-1]):
            sides.append(Segment(run[0], run[-1]))
        else:
            spline = _spline(run, error, straight_sides, closed=False)
            for place, straight in straight_sides.items():
                _run_on(spline, place, straight)
            sides += _pieces(spline, np.linspace(0, 1, 3), extent)
    return Outline(sides)


def _run_on(spline: Spline, end: int, straight: Array) -> None:
    """From a straight side that leaves this end, if it nearly does. Its next coefficient steers."""
    coefficients = spline.spline.c
    inner = 1 if end == 0 else -2
    handle = coefficients[inner] - coefficients[end]
    if abs(np.angle(-(handle @ [1, 1j]) / (straight @ [1, 1j]))) < _TANGENT:
        coefficients[inner] = coefficients[end] - straight * np.hypot(*handle) / np.hypot(*straight)


def _spline(
    points: Array, error: float, straight_sides: dict[int, Array], *, closed: bool
) -> Spline:
    """Return the curve from t = 0 to 1, for points with this noise amplitude.

    If it is `closed`, the last point repeats the first. `straight_sides` holds the vector of any
    straight side that leaves the end 0 or -1.
    """
    t = np.cumsum(np.linalg.norm(np.diff(points, axis=0, prepend=points[:1]), axis=1))
    t /= t[-1]
    if closed:  # so that t = 0 or 1/4 lies on any mirror line
        u = points[:-1, 0] - points[:-1, 0].mean()
        t -= np.angle(u @ np.exp(2j * np.pi * t[:-1])) / (2 * np.pi)
    fit = _through_scatter(t, points, closed=closed)
    noisy = error > _HARMLESS_NOISE * np.median(abs(np.diff(points @ [1, 1j])))
    if noisy and (not fit or straight_sides or _misses(fit, points, error)):
        fit = smoothing.fit(t, points, error, closed=closed, tangents={})
        if tangents := _tangents(fit, straight_sides, error):
            fit = smoothing.fit(t, points, error, closed=closed, tangents=tangents)
    if fit:
        return Spline(fit)
    degree = min(DEGREE, len(points) - 1)
    if closed and len(points) <= DEGREE + 1:
        degree = _LOW_DEGREE
    return Spline(make_interp_spline(t, points, degree, bc_type="periodic" if closed else None))


def _misses(spline: BSpline, points: Array, error: float) -> bool:
    """Return whether the spline passes some point at a distance that noise does not explain."""
    t = np.linspace(0, 1, _SAMPLES_PER_POINT * len(points))
    nearest = t[KDTree(spline(t)).query(points)[1]]
    tangent = spline(nearest, 1) @ [1, 1j]
    distances = ((points - spline(nearest)) @ [1, 1j] * abs(tangent) / tangent).imag
    return bool(abs(distances).max() > _OUTLIER * error)


def _tangents(spline: BSpline, straight_sides: dict[int, Array], error: float) -> dict[int, Array]:
    """Return the direction in which each straight side runs on, if the spline nearly follows it."""
    tangents = {}
    for end, straight in straight_sides.items():
        handle = (spline.c[-2 if end else 1] - spline.c[end]) @ [1, 1j]
        allowed = min(_TANGENT + _TANGENT_PER_NOISE * error / abs(handle), _MOST_TANGENT)
        if abs(np.angle(-handle / (straight @ [1, 1j]))) < allowed:
            tangents[end] = -straight / np.hypot(*straight)
    return tangents


def _through_scatter(t: Array, points: Array, *, closed: bool) -> BSpline | None:
    """None, if the points do not scatter."""
    if t.size < noise.FEWEST_POINTS:
        return None
    roughness = _roughness(t, points)
    if closed:
        t = t[:-1] % 1
        points = points[:-1]
    fits = []
    knots = _FEWEST_KNOTS
    while _POINTS_PER_KNOT * knots <= t.size and np.histogram(t, knots, (0, 1))[0].min() > 1:
        fits.append(_fit(t, points, knots, closed=closed))
        knots *= 2
    misfits = [misfit for _, misfit in fits]
    if len(fits) < 2 or misfits[-2] > _GAIN_OF_SCATTER * misfits[-1]:
        return None
    if roughness < _LEAST_ROUGHNESS * misfits[-1]:  # the points resolve what the knots do not
        return None
    for (spline, misfit), finer in zip(fits, misfits[1:], strict=False):
        if misfit <= min(_NO_GAIN * finer, _GAIN_OF_SCATTER * misfits[-1]):
            return spline
    return fits[-2][0]


def _roughness(t: Array, points: Array) -> float:
    """The rms distance of every other point from a spline through the rest."""
    spline = make_interp_spline(t[::2], points[::2], DEGREE)
    return _distances(spline, t[1:-1:2], points[1:-1:2])[1]


def _distances(spline: BSpline, t: Array, points: Array) -> tuple[Array, float]:
    """By how much each t falls short of its point, and their rms distance from the spline."""
    tangent = spline(t, 1) @ [1, 1j]
    offset = (points - spline(t)) @ [1, 1j] / tangent
    return offset.real, float(np.sqrt(np.mean((offset.imag * abs(tangent)) ** 2)))


def _fit(t: Array, points: Array, count: int, *, closed: bool) -> tuple[BSpline, float]:
    """By least squares, on this many intervals; and the rms distance of the points from it."""
    knots = np.arange(-DEGREE, count + DEGREE + 1) / count
    unknowns = np.arange(count + DEGREE) % (count if closed else count + DEGREE)
    repeated = scipy.sparse.eye_array(unknowns.max() + 1, format="csr")[unknowns]
    if not closed:
        knots = np.clip(knots, 0, 1)
    for _ in range(_PROJECTIONS + 1):
        design = BSpline.design_matrix(t, knots, DEGREE) @ repeated
        coefficients = spsolve((design.T @ design).tocsc(), design.T @ points)[unknowns]
        if not closed:  # its ends are corners, which other sides share
            coefficients[[0, -1]] = points[[0, -1]]
        spline = BSpline(knots, coefficients, DEGREE, "periodic" if closed else True)
        step, misfit = _distances(spline, t, points)
        t = (t + step) % 1 if closed else np.clip(t + step, 0, 1)
    return spline, misfit


def _pieces(spline: Spline, cuts: Array, extent: float) -> Iterator[Side]:
    x = chebyshev.chebpts1(4 * _SIDE_DEGREE)
    for low, high in pairwise(cuts):
        piece = Piece(spline, low, high)
        points = piece((x + 1) / 2)
        misfit = chebyshev.chebval(x, chebyshev.chebfit(x, points, _SIDE_DEGREE)).T - points
        if abs(misfit).max() > _SIDE_MISFIT * extent and high - low > 2 * _SHORTEST_SIDE:
            yield from _pieces(spline, np.linspace(low, high, 3), extent)
        else:
            yield piece
