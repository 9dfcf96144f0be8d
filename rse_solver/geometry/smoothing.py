"""A spline that follows noisy points to within their noise, with knots only where it needs them.

It serves where evenly spaced knots do not: for few points, and for tight bends in a long curve.
Intervals are only ever halved, which keeps any mirror symmetry of the points.
"""

import numpy as np
import scipy.sparse
from scipy.interpolate import BSpline
from scipy.sparse.linalg import spsolve

from rse_solver.linalg.quadrature import gauss
from rse_solver.support.arrays import Array

DEGREE = 5
TOLERANCE = 1.7  # noise amplitudes; rounding moves a point up to √2 of them off the curve

_PROJECTIONS = 3  # of the points onto a fit, which correct their parameters
_STIFFNESS = 3  # noise amplitudes; the bending energy keeps the curve from looping on this scale
_STIFFNESS_PER_STEP = 0.2  # and from swinging between sparse points, which it still meets
_SHORTEST_INTERVAL = 4  # noise amplitudes; more knots would follow the noise
_CLOSED_INTERVALS = 8  # at first; a periodic spline needs more than its degree


def fit(
    t: Array, points: Array, noise: float, *, closed: bool, tangents: dict[int, Array]
) -> BSpline:
    """Return the spline for the points at the parameters t, which run from 0 to 1.

    An open one ends in the first and the last point. `tangents` holds the unit vector along which
    it must leave the end 0 or -1, if there is one.
    """
    length = float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())
    if closed:
        t, points = t[:-1] % 1, points[:-1]
    breaks = np.linspace(0, 1, (_CLOSED_INTERVALS if closed else 1) + 1)
    while True:
        spline, places = _on_breaks(breaks, t, points, noise / length, closed, tangents, length)
        missed = np.linalg.norm(spline(places) - points, axis=1) > TOLERANCE * noise
        # A point on a break counts for both its intervals.
        ends = np.add.outer(places[missed], [-1e-9, 1e-9])
        split = np.histogram(ends % 1 if closed else ends, breaks)[0] > 0
        split &= np.diff(breaks) * length > 2 * _SHORTEST_INTERVAL * noise
        if not split.any():
            return spline
        breaks = np.union1d(breaks, (breaks[:-1] + breaks[1:])[split] / 2)


def _on_breaks(
    breaks: Array,
    t: Array,
    points: Array,
    relative_noise: float,
    closed: bool,
    tangents: dict[int, Array],
    length: float,
) -> tuple[BSpline, Array]:
    """Return the least-squares spline with these knots, and the parameter nearest each point."""
    count = breaks.size - 1
    if closed:
        knots = np.concatenate([breaks[-DEGREE - 1 : -1] - 1, breaks, breaks[1 : DEGREE + 1] + 1])
    else:
        knots = np.pad(breaks, DEGREE, mode="edge")
    unknowns = np.arange(count + DEGREE) % (count if closed else count + DEGREE)
    repeated = scipy.sparse.eye_array(unknowns.max() + 1, format="csr")[unknowns]
    bending = _bending(knots, breaks, t, relative_noise) @ repeated

    coefficients = np.full((unknowns.max() + 1, 2), np.nan)
    if not closed:
        coefficients[[0, -1]] = points[[0, -1]]
    for end, tangent in tangents.items():
        handle = length * np.diff(breaks)[end] / DEGREE
        coefficients[-2 if end else 1] = points[end] + handle * tangent
    free = np.flatnonzero(np.isnan(coefficients[:, 0]))
    fixed = np.nan_to_num(coefficients)
    targets = np.vstack([points, np.zeros((bending.shape[0], 2))])

    for _ in range(_PROJECTIONS + 1):
        rows = scipy.sparse.vstack([BSpline.design_matrix(t, knots, DEGREE) @ repeated, bending])
        design = rows.tocsc()[:, free]
        right = design.T @ (targets - rows @ fixed)
        coefficients[free] = spsolve((design.T @ design).tocsc(), right)
        spline = BSpline(knots, coefficients[unknowns], DEGREE, "periodic" if closed else True)
        step = ((points - spline(t)) @ [1, 1j] / (spline(t, 1) @ [1, 1j])).real
        most = _SHORTEST_INTERVAL * relative_noise  # in a tight bend, a longer step goes astray
        t = t + np.clip(step, -most, most)
        t = t % 1 if closed else np.clip(t, 0, 1)
    return spline, t


def _bending(knots: Array, breaks: Array, data: Array, noise: float) -> scipy.sparse.csr_array:
    """Return the matrix B for which |B c|² is the bending energy of the spline with coefficients c.

    `data` holds the parameters of the points. The curve is stiffer where they lie far apart.
    """
    x, dx = gauss(DEGREE - 1)
    t = (breaks[:-1, None] + np.outer(np.diff(breaks), x)).ravel()
    data = np.union1d(data, [0, 1])
    steps = np.diff(data)[np.searchsorted(data, t) - 1]
    stiffness = np.maximum(_STIFFNESS * noise, _STIFFNESS_PER_STEP * steps) ** 3
    weights = np.sqrt(stiffness * np.outer(np.diff(breaks), dx).ravel())
    matrix = scipy.sparse.diags_array(weights) @ BSpline.design_matrix(t, knots[2:-2], DEGREE - 2)
    for degree, inner in ((DEGREE - 1, knots[2:-2]), (DEGREE, knots[1:-1])):
        rates = degree / (inner[degree:] - inner[:-degree])
        shape = rates.size, rates.size + 1
        matrix = matrix @ scipy.sparse.diags_array([-rates, rates], offsets=[0, 1], shape=shape)
    return matrix
