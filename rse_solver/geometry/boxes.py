"""Which of many boxes overlap, found by sorting instead of by trying every pair.

A box has the shape (2, dimensions): its lowest corner, then its highest.
"""

from collections.abc import Iterator

import numpy as np

from rse_solver.support.arrays import Array

_BATCH = 500_000  # pairs in memory at once


def around(points: Array) -> Array:
    flat = points.reshape(-1, points.shape[-1])
    return np.array([flat.min(axis=0), flat.max(axis=0)])


def extents(box: Array) -> Array:
    return box[..., 1, :] - box[..., 0, :]


def widened(box: Array, share: float) -> Array:
    """By this share of its extents on each side."""
    return box + np.outer([-share, share], extents(box))


def overlap(first: Array, second: Array) -> Array:
    """Element by element."""
    reaches = (first[..., 0, :] <= second[..., 1, :]) & (second[..., 0, :] <= first[..., 1, :])
    return np.asarray(reaches.all(axis=-1))


def overlapping(boxes: Array) -> Iterator[tuple[Array, Array]]:
    """Batches of the pairs (i, j) that overlap. Each pair comes once, and none has i = j."""
    sweeps = [_sweep(boxes[..., axis]) for axis in range(boxes.shape[-1])]
    order, ends = min(sweeps, key=lambda sweep: sweep[1].sum())  # the axis with the fewest
    for first, second in ranges(np.arange(len(boxes)) + 1, ends):
        i = order[first]
        j = order[second]
        meet = overlap(boxes[i], boxes[j])
        yield i[meet], j[meet]


def _sweep(intervals: Array) -> tuple[Array, Array]:
    """The intervals in the order of their starts, and for each the first that starts past it."""
    order = np.argsort(intervals[:, 0])
    starts, ends = intervals[order].T
    return order, np.searchsorted(starts, ends, side="right")


def ranges(starts: Array, ends: Array) -> Iterator[tuple[Array, Array]]:
    """Batches of all the pairs (i, j) with starts[i] <= j < ends[i]."""
    counts = np.maximum(ends - starts, 0)
    before = np.cumsum(counts) - counts
    for rows in np.split(np.arange(counts.size), np.flatnonzero(np.diff(before // _BATCH)) + 1):
        i = np.repeat(rows, counts[rows])
        if i.size:
            yield i, starts[i] + np.arange(i.size) - (before[i] - before[i[0]])
