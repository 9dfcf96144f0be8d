"""Cut a face into smooth pieces, on each of which an integer label is constant.

Along a line of constant u the label changes at a few values of v. Between the values of u
at which these changes appear, vanish or turn a corner, they trace the pieces' borders.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
from numpy.polynomial import Chebyshev

from .arrays import Array
from .curves import Face

Label = Callable[[Array, Array], Array]
Line = tuple[tuple[int, ...], Array]  # the labels along a line, and their borders from 0 to 1
Strip = tuple[float, float]

_RIM = 1e-7  # labels are not asked this close to the face's edge; thinner slivers are dropped
_NO_HINTS = np.empty(0)


def scan(label: Label, u: Array, hints: Array = _NO_HINTS, samples: int = 256) -> list[Line]:
    """The lines at these u. Samples crowd around `hints`, where a thin piece may hide."""
    crowd = hints[:, None] + np.outer([-1, 1], 0.5 ** np.arange(8, 24)).ravel()
    v = np.unique(np.clip(np.append(np.linspace(0, 1, samples), crowd), _RIM, 1 - _RIM))
    values = label(*np.broadcast_arrays(u[:, None], v))
    line, cell = np.nonzero(values[:, 1:] != values[:, :-1])
    low, width, after = v[cell], v[cell + 1] - v[cell], values[line, cell + 1]
    while width.max(initial=0) > 1e-12:  # follow every change, also those that newly show
        v = low[:, None] + width[:, None] * np.linspace(0, 1, 17)
        finer = label(*np.broadcast_arrays(u[line, None], v))
        old, cell = np.nonzero(finer[:, 1:] != finer[:, :-1])
        line, low, width, after = line[old], v[old, cell], width[old] / 16, finer[old, cell + 1]
    return [
        _without_slivers(np.append(first, after[line == i]), low[line == i])
        for i, first in enumerate(values[:, 0])
    ]


def _without_slivers(labels: Array, cuts: Array) -> Line:
    borders = np.concatenate([[0], cuts, [1]])
    wide = np.diff(borders) > 2 * _RIM
    labels, starts = labels[wide], borders[:-1][wide]
    new = np.flatnonzero(np.diff(labels)) + 1
    return (int(labels[0]), *labels[new].tolist()), np.concatenate([[0], starts[new], [1]])


def trim_along_u(face: Face, label: Label) -> Iterator[tuple[Face, int]]:
    """The pieces of a face whose label does not depend on v."""
    labels, borders = scan(lambda v, u: label(u, v), np.zeros(1), samples=4000)[0]
    for value, strip in zip(labels, pairwise(borders), strict=True):
        yield _piece(face, strip, Chebyshev([0]), Chebyshev([1]), False), value


def trim(face: Face, label: Label) -> Iterator[tuple[Face, int]]:
    """The pieces of any face."""
    u = np.linspace(_RIM, 1 - _RIM, 128)
    for strip in pairwise([0, *_changes(label, u, scan(label, u)), 1]):
        yield from _trim_strip(face, label, strip, splits=6)


def _changes(label: Label, u: Array, lines: list[Line]) -> Iterator[float]:
    """Every u at which the sequence of labels changes, or a border jumps."""
    for (u0, a), (u1, b) in pairwise(zip(u, lines, strict=True)):
        if a[0] == b[0] and abs(a[1] - b[1]).max() < max(0.002, min(0.05, 20 * (u1 - u0) ** 0.5)):
            continue
        if u1 - u0 < 1e-10:
            yield u0
        else:
            finer = np.linspace(u0, u1, 9)
            between = scan(label, finer[1:-1], np.append(a[1], b[1]), samples=100)
            yield from _changes(label, finer, [a, *between, b])


def _stretch(strip: Strip, s: Array, curved: bool) -> Array:
    """u across a strip. A curved border may end like a square root, which the cosine undoes."""
    return strip[0] + (strip[1] - strip[0]) * ((1 - np.cos(np.pi * s)) / 2 if curved else s)


def _trim_strip(face: Face, label: Label, strip: Strip, splits: int) -> Iterator[tuple[Face, int]]:
    if strip[1] - strip[0] < 10 * _RIM:
        return
    s = np.linspace(0.01, 0.99, 99)
    u = np.clip(_stretch(strip, s, True), strip[0] + _RIM, strip[1] - _RIM)
    lines = scan(label, u)
    lines = scan(label, u, np.unique(np.concatenate([line[1] for line in lines[::14]])))
    labels = max((line[0] for line in lines), key=[line[0] for line in lines].count)
    usual = np.array([line[0] == labels for line in lines])
    borders = np.array([line[1] for line in lines if line[0] == labels])
    curved = bool(np.ptp(borders, axis=0).max() > 1e-8)
    degree = min(24, len(borders) // 3) * curved
    fits = [Chebyshev.fit(s[usual], border, degree, (0, 1)) for border in borders.T]
    misfit = abs(np.transpose([fit(s[usual]) for fit in fits]) - borders).max()
    if splits and misfit > 1e-7 and max(labels) >= 0:
        kink = _kink(label, u[usual], labels)
        for half in pairwise([strip[0], kink, strip[1]]):
            yield from _trim_strip(face, label, half, splits - 1)
        return
    for value, (lower, upper) in zip(labels, pairwise(fits), strict=True):
        yield _piece(face, strip, lower, upper, curved), value


def _kink(label: Label, u: Array, labels: tuple[int, ...]) -> float:
    """Zoom in on the place where the borders are least smooth."""
    while u[-1] - u[0] > 1e-8:
        lines = scan(label, u)
        if any(line[0] != labels for line in lines) or len(u) < 5:
            break
        roughness = abs(np.diff([line[1] for line in lines], 4, axis=0)).max(axis=1)
        worst = int(roughness.argmax())
        u = np.linspace(u[worst], u[worst + 4], 33)
    return float(u[len(u) // 2])


def _piece(face: Face, strip: Strip, lower: Chebyshev, upper: Chebyshev, curved: bool) -> Face:
    return lambda s, t: face(_stretch(strip, s, curved), lower(s) + (upper(s) - lower(s)) * t)
