"""Cut a face into smooth pieces, on each of which an integer label is constant.

Along a line of constant u the label changes at a few values of v. Between the values of u
at which these changes appear, vanish or turn a corner, they trace the pieces' borders.
All lengths here are shares of a parameter's range.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev

from rse_solver.geometry.curves import Face, cropped
from rse_solver.support.arrays import Array

Label = Callable[[Array, Array], Array]

VARIANT = 2**32  # labels that differ by a multiple of this are variants of one

# The first look. Pieces smaller than its spacing are found only through hints and variants.
_LINES = 128
_SAMPLES = 256  # on each line
_PROFILE_SAMPLES = 4000  # on the only line of a ring
_SAMPLES_BETWEEN = 100  # on a line between two others, whose borders say where else to look
_CROWD = np.outer([-1, 1], 0.5 ** np.arange(8, 25)).ravel()  # offsets from those, down to _RIM

_RIM = 1e-7  # labels are not asked this close to the face's edge; thinner slivers are dropped
_NARROWEST_STRIP = 30 * _RIM  # a narrower one is the blur of a single change
_SHARP_V = 1e-12  # borders are located this well along a line
_SHARP_U = 1e-10  # and changes this well between lines
_DIVISIONS_V = 16  # of an interval that holds a border, in each pass
_DIVISIONS_U = 8

# Between two lines du apart, a smooth border moves by no more than this times √du, as it may end
# like a square root. A move above the upper bound is always suspect, one below the lower never.
_SMOOTH_SLOPE = 20
_SMOOTH_MOVE = (0.002, 0.05)

_FIT_LINES = 72  # across a strip, at Chebyshev points; the borders' degree is half that
_FIT_REACH = 0.495  # from the strip's middle, as the borders are vague at its very ends
_INSIDE_STRIP = 1e-9
_STRAIGHT = 1e-8  # a border that moves less is a line of constant v
_MISFIT = 1e-6  # a worse fit means a kink, at which the strip is split
_MOST_SPLITS = 6
_NARROWEST_SPLIT = 1e-4
_KINK_LINES = 33  # in each pass that closes in on a kink
_KINK_INSET = 0.01  # from the ends of the strip, which are kinks of their own
_KINK_STENCIL = 4  # the order of the difference that shows it


class Piece(NamedTuple):
    face: Face
    label: int


class Line(NamedTuple):
    labels: tuple[int, ...]
    borders: Array  # from 0 to 1
    variants: tuple[int, ...]  # the labels before they are reduced


class Strip(NamedTuple):
    """A range of u."""

    start: float
    end: float

    def straight(self, s: Array) -> Array:
        """u, for s from 0 to 1."""
        return self.start + (self.end - self.start) * s

    def stretched(self, s: Array) -> Array:
        """Likewise. A curved border may end like a square root, which the cosine undoes."""
        return self.straight((1 - np.cos(np.pi * s)) / 2)


def reduced(variants: Array) -> Array:
    """The labels, from -1 up, of which these are variants."""
    return (variants + 1) % VARIANT - 1


@dataclass(frozen=True)
class Labelling:
    """A label, and the u and v at which to look for pieces too small for a uniform grid.

    Variants of a label end up in one piece. But where they meet is searched, as a thin piece of
    another label may lie between them.
    """

    label: Label
    u: Array
    v: Array

    def scan(self, u: Array, nearby: Sequence[Line] = (), samples: int = _SAMPLES) -> list[Line]:
        """The lines at these u. A thin piece may hide where a `nearby` line has one or ends one."""
        hints = [self.v]
        for _, borders, _ in nearby:
            middles = (borders[1:] + borders[:-1]) / 2
            hints.append(np.add.outer(np.append(borders[1:-1], middles), _CROWD).ravel())
        v = _samples(samples, np.concatenate(hints))
        values = np.broadcast_to(self.label(u[:, None], v[None]), (u.size, v.size))
        line, cell = np.nonzero(values[:, 1:] != values[:, :-1])
        low = v[cell]
        width = v[cell + 1] - low
        after = values[line, cell + 1]
        while width.max(initial=0) > _SHARP_V:  # follow every change, also those that newly show
            v = low[:, None] + width[:, None] * np.linspace(0, 1, _DIVISIONS_V + 1)
            finer = np.broadcast_to(self.label(u[line, None], v), v.shape)
            old, cell = np.nonzero(finer[:, 1:] != finer[:, :-1])
            line = line[old]
            low = v[old, cell]
            width = width[old] / _DIVISIONS_V
            after = finer[old, cell + 1]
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
    labels = reduced(variants[wide])
    new = np.flatnonzero(np.diff(labels)) + 1
    borders = np.concatenate([[0], borders[:-1][wide][new], [1]])
    return Line((int(labels[0]), *labels[new].tolist()), borders, tuple(variants[wide].tolist()))


def trim_along_u(face: Face, labelling: Labelling) -> Iterator[Piece]:
    """The pieces of a face whose label does not depend on v."""
    turned = Labelling(lambda v, u: labelling.label(u, v), labelling.v, labelling.u)
    (line,) = turned.scan(np.zeros(1), samples=_PROFILE_SAMPLES)
    for label, ends in zip(line.labels, pairwise(line.borders), strict=True):
        yield Piece(cropped(face, np.array([ends[0], 0]), np.array([ends[1], 1])), label)


def trim(face: Face, labelling: Labelling) -> Iterator[Piece]:
    """The pieces of any face."""
    u = _samples(_LINES, labelling.u)
    cuts = np.array([0, *_changes(labelling, u, labelling.scan(u))])
    distinct = np.diff(cuts, prepend=-1) > _NARROWEST_STRIP
    for ends in pairwise([*cuts[distinct & (cuts < 1 - _NARROWEST_STRIP)], 1]):
        yield from _trim_strip(face, labelling, Strip(*ends), splits=_MOST_SPLITS)


def _changes(labelling: Labelling, u: Array, lines: list[Line]) -> Iterator[float]:
    """Every u at which the sequence of labels changes, or a border jumps."""
    for (start, first), (end, last) in pairwise(zip(u, lines, strict=True)):
        if _continues(first, last, end - start):
            continue
        if end - start < _SHARP_U:
            yield start
        else:
            finer = np.linspace(start, end, _DIVISIONS_U + 1)
            between = labelling.scan(finer[1:-1], [first, last], samples=_SAMPLES_BETWEEN)
            yield from _changes(labelling, finer, [first, *between, last])


def _continues(first: Line, last: Line, distance: float) -> bool:
    if first.labels != last.labels or (first.variants != last.variants and distance >= _RIM):
        return False
    least, most = _SMOOTH_MOVE
    allowed = max(least, min(most, _SMOOTH_SLOPE * distance**0.5))
    return bool(abs(first.borders - last.borders).max() < allowed)


def _trim_strip(face: Face, labelling: Labelling, strip: Strip, splits: int) -> Iterator[Piece]:
    s = 0.5 - _FIT_REACH * np.cos(np.linspace(0, np.pi, _FIT_LINES))
    u = np.clip(strip.stretched(s), strip.start + _INSIDE_STRIP, strip.end - _INSIDE_STRIP)
    lines = labelling.scan(u)
    if tips := [line for a, b in pairwise(lines) if a.labels != b.labels for line in (a, b)]:
        lines = labelling.scan(u, tips)  # a piece that tapers off was lost near its tip
    sequences = [line.labels for line in lines]
    labels = max(sequences, key=sequences.count)
    s = s[[sequence == labels for sequence in sequences]]
    borders = np.array([line.borders for line in lines if line.labels == labels])
    curved = np.ptp(borders, axis=0).max() > _STRAIGHT
    degree = len(borders) // 2 if curved else 0
    fits = [Chebyshev.fit(s, border, degree, (0, 1)) for border in borders.T]
    misfit = abs(np.transpose([fit(s) for fit in fits]) - borders).max()
    can_split = splits and strip.end - strip.start > _NARROWEST_SPLIT
    if can_split and misfit > _MISFIT and max(labels) >= 0:
        kink = _kink(labelling, strip, labels)
        for half in (Strip(strip.start, kink), Strip(kink, strip.end)):
            yield from _trim_strip(face, labelling, half, splits - 1)
        return
    along = strip.stretched if curved else strip.straight
    for label, (lower, upper) in zip(labels, pairwise(fits), strict=True):
        yield Piece(_between(face, along, lower, upper), label)


def _kink(labelling: Labelling, strip: Strip, labels: tuple[int, ...]) -> float:
    """Zoom in on the place where the borders are least smooth."""
    s = np.linspace(_KINK_INSET, 1 - _KINK_INSET, 2 * _KINK_LINES - 1)
    while s[-1] - s[0] > _RIM:
        lines = labelling.scan(strip.stretched(s))
        s = s[[line.labels == labels for line in lines]]
        if s.size <= 2 * _KINK_STENCIL:
            break
        borders = [line.borders for line in lines if line.labels == labels]
        worst = int(abs(np.diff(borders, _KINK_STENCIL, axis=0)).max(axis=1).argmax())
        s = np.linspace(s[worst], s[worst + _KINK_STENCIL], _KINK_LINES)
    return float(strip.stretched(np.array(np.median(s) if s.size else 0.5)))


def _between(face: Face, u: Callable[[Array], Array], lower: Chebyshev, upper: Chebyshev) -> Face:
    return lambda s, t: face(u(s), lower(s) + (upper(s) - lower(s)) * t)
