"""Cut a face into smooth pieces, on each of which an integer label is constant.

Along a line of constant u the label changes at a few values of v. Between the values of u
at which these changes appear, vanish or turn a corner, they trace the pieces' borders.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev

from rse.geometry.curves import Face
from rse.support.arrays import Array

Label = Callable[[Array, Array], Array]
Strip = tuple[float, float]

_RIM = 1e-7  # labels are not asked this close to the face's edge; thinner slivers are dropped
VARIANT = 2**32


class Line(NamedTuple):
    labels: tuple[int, ...]
    borders: Array  # from 0 to 1
    variants: tuple[int, ...]  # the labels before they are reduced


@dataclass(frozen=True)
class Labelling:
    """A label, and the u and v at which to look for pieces too small for a uniform grid.

    A label may come in variants, which differ by multiples of `VARIANT`. They end up in one piece,
    but where they meet is searched, as a thin piece of another label may lie between them.
    """

    label: Label
    u: Array
    v: Array

    def scan(self, u: Array, nearby: Sequence[Line] = (), samples: int = 256) -> list[Line]:
        """The lines at these u. A thin piece may hide where a `nearby` line has one or ends one."""
        hints = np.array([v for _, b, _ in nearby for v in (*b[1:-1], *(b[1:] + b[:-1]) / 2)])
        crowd = hints[:, None] + np.outer([-1, 1], 0.5 ** np.arange(8, 25)).ravel()
        v = _samples(samples, np.append(crowd, self.v))
        values = self.label(*np.broadcast_arrays(u[:, None], v))
        line, cell = np.nonzero(values[:, 1:] != values[:, :-1])
        low, width, after = v[cell], v[cell + 1] - v[cell], values[line, cell + 1]
        while width.max(initial=0) > 1e-12:  # follow every change, also those that newly show
            v = low[:, None] + width[:, None] * np.linspace(0, 1, 17)
            finer = self.label(*np.broadcast_arrays(u[line, None], v))
            old, cell = np.nonzero(finer[:, 1:] != finer[:, :-1])
            line, low, width, after = line[old], v[old, cell], width[old] / 16, finer[old, cell + 1]
        return [
            _line(np.append(first, after[line == i]), low[line == i])
            for i, first in enumerate(values[:, 0])
        ]


def _samples(count: int, more: Array) -> Array:
    return np.unique(np.clip(np.append(np.linspace(0, 1, count), more), _RIM, 1 - _RIM))


def _line(variants: Array, cuts: Array) -> Line:
    """Without slivers, and with equal neighbours joined."""
    borders = np.concatenate([[0], cuts, [1]])
    wide = np.diff(borders) > 2 * _RIM
    variants, starts = variants[wide], borders[:-1][wide]
    labels = (variants + 1) % VARIANT - 1  # -1 is a label too
    new = np.flatnonzero(np.diff(labels)) + 1
    borders = np.concatenate([[0], starts[new], [1]])
    return Line((int(labels[0]), *labels[new].tolist()), borders, tuple(variants.tolist()))


def trim_along_u(face: Face, labelling: Labelling) -> Iterator[tuple[Face, int]]:
    """The pieces of a face whose label does not depend on v."""
    turned = Labelling(lambda v, u: labelling.label(u, v), labelling.v, labelling.u)
    labels, borders, _ = turned.scan(np.zeros(1), samples=4000)[0]
    for value, strip in zip(labels, pairwise(borders), strict=True):
        yield _piece(face, strip, Chebyshev([0]), Chebyshev([1]), False), value


def trim(face: Face, labelling: Labelling) -> Iterator[tuple[Face, int]]:
    """The pieces of any face."""
    u = _samples(128, labelling.u)
    cuts = np.array([0, *_changes(labelling, u, labelling.scan(u))])
    cuts = cuts[(np.diff(cuts, prepend=-1) > 30 * _RIM) & (cuts < 1 - 30 * _RIM)]
    for strip in pairwise([*cuts, 1]):
        yield from _trim_strip(face, labelling, strip, splits=6)


def _changes(labelling: Labelling, u: Array, lines: list[Line]) -> Iterator[float]:
    """Every u at which the sequence of labels changes, or a border jumps."""
    for (u0, a), (u1, b) in pairwise(zip(u, lines, strict=True)):
        smooth = max(0.002, min(0.05, 20 * (u1 - u0) ** 0.5))
        same = a.labels == b.labels and abs(a.borders - b.borders).max() < smooth
        if same and (a.variants == b.variants or u1 - u0 < _RIM):
            continue
        if u1 - u0 < 1e-10:
            yield u0
        else:
            finer = np.linspace(u0, u1, 9)
            between = labelling.scan(finer[1:-1], [a, b], samples=100)
            yield from _changes(labelling, finer, [a, *between, b])


def _stretch(strip: Strip, s: Array, curved: bool) -> Array:
    """u across a strip. A curved border may end like a square root, which the cosine undoes."""
    return strip[0] + (strip[1] - strip[0]) * ((1 - np.cos(np.pi * s)) / 2 if curved else s)


def _trim_strip(
    face: Face, labelling: Labelling, strip: Strip, splits: int
) -> Iterator[tuple[Face, int]]:
    s = 0.5 - 0.495 * np.cos(np.linspace(0, np.pi, 72))
    u = np.clip(_stretch(strip, s, True), strip[0] + 1e-9, strip[1] - 1e-9)
    lines = labelling.scan(u)
    if tips := [
        line for pair in pairwise(lines) if pair[0].labels != pair[1].labels for line in pair
    ]:
        lines = labelling.scan(u, tips)  # a piece that tapers off was lost near its tip
    labels = max((line.labels for line in lines), key=[line.labels for line in lines].count)
    usual = np.array([line.labels == labels for line in lines])
    borders = np.array([line.borders for line in lines if line.labels == labels])
    curved = bool(np.ptp(borders, axis=0).max() > 1e-8)
    degree = min(36, len(borders) // 2) * curved
    fits = [Chebyshev.fit(s[usual], border, degree, (0, 1)) for border in borders.T]
    misfit = abs(np.transpose([fit(s[usual]) for fit in fits]) - borders).max()
    if splits and strip[1] - strip[0] > 1e-4 and misfit > 1e-6 and max(labels) >= 0:
        kink = _kink(labelling, strip, labels)
        for half in pairwise([strip[0], kink, strip[1]]):
            yield from _trim_strip(face, labelling, half, splits - 1)
        return
    for value, (lower, upper) in zip(labels, pairwise(fits), strict=True):
        yield _piece(face, strip, lower, upper, curved), value


def _kink(labelling: Labelling, strip: Strip, labels: tuple[int, ...]) -> float:
    """Zoom in on the place where the borders are least smooth."""
    s = np.linspace(0.01, 0.99, 65)
    while s[-1] - s[0] > 1e-7:
        lines = labelling.scan(_stretch(strip, s, True))
        s = s[[line.labels == labels for line in lines]]
        if s.size < 9:
            break
        borders = [line.borders for line in lines if line.labels == labels]
        worst = int(abs(np.diff(borders, 4, axis=0)).max(axis=1).argmax())
        s = np.linspace(s[worst], s[worst + 4], 33)
    return float(_stretch(strip, np.array(np.median(s) if s.size else 0.5), True))


def _piece(face: Face, strip: Strip, lower: Chebyshev, upper: Chebyshev, curved: bool) -> Face:
    return lambda s, t: face(_stretch(strip, s, curved), lower(s) + (upper(s) - lower(s)) * t)
