"""Where faces lie, found from samples of them."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from rse_solver.geometry import boxes
from rse_solver.geometry.curves import SAMPLES, Face, grid, vectors
from rse_solver.linalg.dense import slices
from rse_solver.support.arrays import Array

RING_SAMPLES = 5  # of v; every quarter turn, which holds the extremes of a ring in x and y

_BATCH = 100_000  # points in memory at once
_ZOOMS = 6  # each narrows a maximum 16-fold, and so gains over two digits of its value
_ROUNDING = 1e-14

_HALVINGS = 30  # of the cells of a face, which finds a box a billionth of its size
_ENOUGH_CELLS = 12  # along each parameter, to outline a box; twice as many are not halved again
_CELL_BULGE = 0.1  # of a cell's extent: room for what lies between its nine samples


def samples(faces: Sequence[Face], along: int, across: int) -> Iterator[Array]:
    """Points on a uniform grid, for a batch of faces at a time: shape (faces, u, v, 3)."""
    u, v = grid(along, across)
    for batch in slices(len(faces), _BATCH // u.size):
        yield np.array([face(u, v) for face in faces[batch]], float)


def box_around(faces: Sequence[Face], along: int, across: int) -> Array:
    """Around the samples. Without a face, it is the origin alone."""
    corners = [boxes.around(batch) for batch in samples(faces, along, across)]
    return boxes.around(np.array(corners or [np.zeros(3)]))


def maximum(faces: Sequence[Face], function: Callable[[Array], Array], across: int) -> float:
    """Of a smooth function of the points. Only faces that may beat the best sample are searched."""
    sampled: list[float] = []
    possible: list[float] = []
    for values in map(function, samples(faces, SAMPLES, across)):
        dips = [-np.diff(values, 2, axis=axis) for axis in (1, 2)]
        bulge = sum(dip.max(axis=(1, 2), initial=0) for dip in dips)
        sampled.extend(values.max(axis=(1, 2)))
        possible.extend(values.max(axis=(1, 2)) + bulge)
    best = max(sampled)
    for index in np.argsort(possible)[::-1]:
        if possible[index] > best + _ROUNDING * abs(best):
            best = max(best, _zoomed_maximum(faces[index], function))
    return float(best)


def _zoomed_maximum(face: Face, function: Callable[[Array], Array]) -> float:
    u = v = np.linspace(0, 1, SAMPLES)
    for _ in range(_ZOOMS):
        values = function(face(*np.meshgrid(u, v, indexing="ij")))
        i, j = divmod(int(values.argmax()), SAMPLES)
        u = _around_sample(u, i)
        v = _around_sample(v, j)
    return float(values.max())


def _around_sample(t: Array, index: int) -> Array:
    return np.linspace(t[max(index - 1, 0)], t[min(index + 1, t.size - 1)], SAMPLES)


def cells_within(face: Face, box: Array) -> tuple[Array, Array]:
    """Intervals of u and of v, a few dozen each, outside which the face misses the box."""
    ends = np.linspace(0, 1, SAMPLES)
    along = across = np.column_stack([ends[:-1], ends[1:]])
    for _ in range(_HALVINGS):
        u = _ends_and_middles(along)[:, None, :, None]
        v = _ends_and_middles(across)[:, None]
        points = face(*np.broadcast_arrays(u, v))
        low = points.min(axis=(2, 3))
        high = points.max(axis=(2, 3))
        bulge = _CELL_BULGE * (high - low)
        hits = np.all((low - bulge <= box[1]) & (high + bulge >= box[0]), axis=-1)
        along = along[hits.any(axis=1)]
        across = across[hits.any(axis=0)]
        if not hits.any() or min(len(along), len(across)) >= _ENOUGH_CELLS:
            break
        along = _halved(along)
        across = _halved(across)
    return along, across


def _ends_and_middles(cells: Array) -> Array:
    return vectors(cells[:, 0], cells.mean(axis=1), cells[:, 1])


def _halved(cells: Array) -> Array:
    if len(cells) >= 2 * _ENOUGH_CELLS:
        return cells
    return _ends_and_middles(cells)[:, [0, 1, 1, 2]].reshape(-1, 2)
