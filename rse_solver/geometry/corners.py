"""The corners and the straight sides among points that sample a closed curve.

Step i runs from point i to the next. The turn at a point is the angle between its two steps.
"""

import numpy as np

from rse_solver.geometry.noise import FEWEST_POINTS
from rse_solver.support.arrays import TINY, Array

# A corner turns by at least this angle, and this many times as much as the curve beside it.
_LEAST_CORNER = np.radians(25)
_STANDS_OUT = 4
_COARSE_ARC = np.radians(40)  # three turns in a row below this, all to one side, are a curve
# Towards the tip of a slender ellipse, each turn is over this many times the one before. Beside
# a group of corners the turns are steady instead, or below this angle.
_RAMP = 2
_FLAT = np.radians(8)

# A long step is `_STANDS_OUT` times the median one, and this share of the whole. It is straight,
# unless its ends turn by less than this angle, and about as the curvature beside them demands.
_LEAST_STRAIGHT = 0.05
_MOST_GAP_TURN = np.radians(45)
_LIKE_CURVATURE = 3
_CHORD_PER_GAP = 1 / 8  # that curvature is measured over such chords, which average out noise

_CHORD_PER_NOISE = 12  # over such chords, noise changes a turn by less than `_LEAST_CORNER`
_TURN_PER_NOISE = 1.5  # a usual error of a chord's direction, in noise amplitudes over its length
_TIE = 1e-6  # angles or relative lengths that differ by less are equal, as by symmetry


def find(points: Array, noise: float) -> Array:
    """Return the indices of the corners and of the ends of straight sides, in ascending order."""
    z = points @ [1, 1j]
    before, backwards = _chords(z, _CHORD_PER_NOISE * noise, -1)
    after, outgoing = _chords(z, _CHORD_PER_NOISE * noise, +1)
    incoming = -backwards
    signed = np.angle(outgoing * incoming.conj())
    blur = _TURN_PER_NOISE * noise * (1 / (abs(incoming) + TINY) + 1 / (abs(outgoing) + TINY))
    turns = np.maximum(abs(signed) - blur, 0)

    heights = abs(signed)
    sharp = np.zeros(z.size, bool)
    for run in _runs((turns > _LEAST_CORNER) & ~_on_coarse_arc(signed, turns)):
        if (group := _peaks(run, heights, before, after)).size:
            beside = np.array([before[group[0]], after[group[-1]]])
            further = np.array([before[beside[0]], after[beside[1]]])
            steady = np.all(turns[beside] < np.maximum(_RAMP * heights[further], _FLAT))
            sharp[group] = steady and turns[group].min() > _STANDS_OUT * turns[beside].max()
    usual = np.maximum(turns[before], turns[after])
    isolated = np.flatnonzero(turns > np.maximum(_LEAST_CORNER, _STANDS_OUT * usual))
    sharp[_peaks(isolated, heights, before, after)] = True

    long = _long_steps(points)
    straight = long.copy()
    straight[long] = [not _spans_gap(z, step, long) for step in np.flatnonzero(long).tolist()]
    return np.flatnonzero(sharp | straight | np.roll(straight, 1))


def find_isolated(points: Array) -> Array:
    """Return the indices as `find` does, by the rule that `polygons.EarlyPoints` must keep."""
    z = points @ [1, 1j]
    before, after = (np.roll(np.arange(z.size), shift) for shift in (1, -1))
    turns = abs(np.angle((z[after] - z) / (z - z[before])))
    usual = np.maximum(turns[before], turns[after])
    if z.size >= FEWEST_POINTS:  # in which a turn may stand out by chance
        usual = np.max([usual, np.roll(turns, 2), np.roll(turns, -2)], axis=0)
        usual = np.maximum(usual, np.median(turns))
    sharp = turns > np.maximum(_LEAST_CORNER, _STANDS_OUT * usual)
    curvature = np.log(turns / (abs(z[after] - z) + abs(z - z[before])) + TINY)
    alike = abs(curvature - curvature[before]) < np.log(_LIKE_CURVATURE)
    gentle = np.maximum(turns, turns[after]) < _MOST_GAP_TURN
    straight = _long_steps(points) & ~(gentle & alike & np.roll(alike, -2))
    return np.flatnonzero(sharp | straight | np.roll(straight, 1))


def _long_steps(points: Array) -> Array:
    lengths = abs((np.roll(points, -1, axis=0) - points) @ [1, 1j])
    extent = np.ptp(points, axis=0).max()
    return np.asarray(lengths > max(_STANDS_OUT * np.median(lengths), _LEAST_STRAIGHT * extent))


def _spans_gap(z: Array, step: int, long: Array) -> bool:
    """Return whether a long step only bridges a gap in a smooth curve."""
    onwards = np.roll(z, -step), np.roll(long, -step)
    backwards = np.roll(z[::-1], step + 2), np.roll(long[::-1], step + 1)
    return _continues_curve(*onwards) and _continues_curve(*backwards)


def _continues_curve(z: Array, long: Array) -> bool:
    """Return whether the turn at the end of the long step 0 fits the curvature that follows it."""
    along = np.append(0, np.cumsum(abs(np.diff(z[1:]))))
    dense = along[int(np.append(long[1:-1], True).argmax())]  # to the next long step
    chord = min(_CHORD_PER_GAP * abs(z[1] - z[0]), dense / 3)
    middle = max(int(np.searchsorted(along, (1 - _TIE) * chord)), 1)
    chords = np.diff(z[np.array([0, 1, 1 + middle, 1 + 2 * middle]) % z.size])
    turns = np.angle(chords[1:] * chords[:-1].conj())
    if not _TIE < abs(turns[0]) < _MOST_GAP_TURN:
        return False
    at_end, beside = turns / (abs(chords[1:]) + abs(chords[:-1]))
    return bool(1 / _LIKE_CURVATURE < abs(beside / at_end) < _LIKE_CURVATURE)


def _chords(z: Array, length: float, direction: int) -> tuple[Array, Array]:
    """Return the index of the first point this far from each, and the chord towards it.

    The chord is one whole step, or else ends at about this length, within its last step.
    """
    other = (np.arange(z.size) + direction) % z.size
    near = np.arange(z.size)
    for _ in range(z.size // 4):  # further on, the curve comes back
        near = near[abs(z[other[near]] - z[near]) < (1 - _TIE) * length]
        if not near.size:
            break
        other[near] = (other[near] + direction) % z.size
    so_far = z[(other - direction) % z.size] - z
    last = z[other] - z - so_far
    share = np.where(so_far == 0, 1, np.clip((length - abs(so_far)) / abs(last), 0, 1))
    return other, so_far + share * last


def _on_coarse_arc(signed: Array, turns: Array) -> Array:
    """Return which points belong to three in a row that turn moderately, and to the same side."""
    side = np.sign(signed) * ((turns > _LEAST_CORNER) & (abs(signed) < _COARSE_ARC))
    middle = abs(side + np.roll(side, 1) + np.roll(side, -1)) == 3
    return np.asarray(middle | np.roll(middle, 1) | np.roll(middle, -1))


def _runs(chosen: Array) -> list[Array]:
    """Return the indices of each run of chosen points. If all are chosen, none stands out."""
    if chosen.all() or not chosen.any():
        return []
    order = np.roll(np.arange(chosen.size), -int(chosen.argmin()))
    places = np.flatnonzero(chosen[order])
    return np.split(order[places], np.flatnonzero(np.diff(places) > 1) + 1)


def _peaks(indices: Array, turns: Array, before: Array, after: Array) -> Array:
    """Return those of the points that turn most among all between their two neighbours."""
    count = turns.size
    spans = (np.arange(1, (after[i] - before[i]) % count) + before[i] for i in indices)
    highest = np.array([turns[span % count].max() for span in spans])
    return indices[turns[indices] > highest - _TIE]
