"""An outline in the plane (x, y), drawn out along z: what a `Box` and a `Prism` share."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from rse_solver.geometry import curves
from rse_solver.geometry.curves import SAMPLES, Curve, Face
from rse_solver.geometry.outlines import ROUNDING, Outline
from rse_solver.geometry.sides import Piece, Segment, Side
from rse_solver.support.arrays import Array

_T = np.linspace(0, 1, SAMPLES)
_MOST_HALVINGS = 6  # of a cell whose rulings cross
_FITS = 1 - 1e-7  # of the rounding: so much room must be left for it, up to the error of a spline


@dataclass(frozen=True)
class Extrusion:
    """The outline runs anticlockwise. A ball of the radius `rounding` rolls along both its rims."""

    outline: Outline
    height: float
    rounding: float

    def check_rounding(self) -> None:
        if 2 * self.rounding > self.height * (1 + ROUNDING):
            raise ValueError(f"rounding can be at most half the height, {self.height / 2:.12g}")
        centres = np.concatenate([self._inset(side)(_T) for side in self.outline.sides])
        if self.outline.distance(centres, self.rounding).min() < _FITS * self.rounding:
            raise ValueError("rounding is too large: a ball of that radius does not fit everywhere")

    def contains(self, x: Array, y: Array, z: Array) -> Array:
        x, y, z = np.broadcast_arrays(x, y, z)
        inside = np.asarray((abs(z) < self.height / 2) & self.outline.encloses(x, y))
        rise = abs(z) - (self.height / 2 - self.rounding)
        if (at_rim := inside & (rise > 0)).any():
            depth = self.rounding - np.sqrt(np.maximum(self.rounding**2 - rise[at_rim] ** 2, 0))
            points = curves.vectors(x[at_rim], y[at_rim])
            inside[at_rim] = self.outline.distance(points, self.rounding) > depth
        return inside

    def faces(self) -> list[Face]:
        sides = self.outline.sides
        cells = list(self._cells())
        faces = [_cap(cell, sign * self.height / 2) for sign in (1, -1) for cell in cells]
        if 2 * self.rounding < self.height * (1 - ROUNDING):
            faces += map(self._wall, sides)
        if self.rounding:
            faces += [self._rim(side, sign) for sign in (1, -1) for side in sides]
        return faces

    def _wall(self, side: Side) -> Face:
        return lambda u, v: _lifted(side(u), (self.height - 2 * self.rounding) * (v - 0.5))

    def _rim(self, side: Side, sign: int) -> Face:
        def face(u: Array, v: Array) -> Array:
            inward = self.rounding * (1 - np.cos(np.pi / 2 * v))
            drop = self.rounding * (1 - np.sin(np.pi / 2 * v))
            return _lifted(
                side(u) + inward[..., None] * side.left(u), sign * (self.height / 2 - drop)
            )

        return face

    def _inset(self, side: Side) -> Curve:
        """The edge of the flat top."""
        return lambda t: side(t) + self.rounding * side.left(t)

    def _cells(self) -> Iterator["_Cell"]:
        """They tile the flat top."""
        least = ROUNDING * self.outline.extent
        if any(isinstance(side, Piece) for side in self.outline.sides):
            # A spline may waver where it runs along y, which would make many thin strips.
            middle = self.outline.samples.mean(axis=0)
            hub = Segment(middle, middle)
            fan = [_Cell(self._inset(side), hub) for side in self.outline.sides]
            if not any(cell.folds(least) for cell in fan):
                yield from fan
                return
        edges = [_Edge.of(self._inset(side)) for side in self.outline.monotone([0])]
        yield from _strips([own for own in edges if np.ptp(own.x) > least], least)


class _Cell(NamedTuple):
    """The straight lines from a curve to another on its left."""

    right: Curve
    left: Curve

    def folds(self, least: float) -> bool:
        across = (self.left(_T) - self.right(_T)) @ [1, 1j]
        steps = (np.diff(curve(_T), axis=0) @ [1, 1j] for curve in self)
        return any(np.any((across[1:] * own.conj()).imag < -least * abs(own)) for own in steps)


class _Edge(NamedTuple):
    """A curve along which x rises, with samples of it."""

    curve: Curve
    x: Array
    y: Array

    @classmethod
    def of(cls, curve: Curve) -> "_Edge":
        x, y = curve(_T).T
        return cls(curve, x, y) if x[0] < x[-1] else cls(lambda t: curve(1 - t), x[::-1], y[::-1])

    def between(self, low: float, high: float, least: float) -> Curve:
        def beyond(t: float, x: float) -> float:
            return float(self.curve(np.array(t))[0] - x)

        start = brentq(beyond, 0, 1, args=(low,)) if low > self.x[0] + least else 0
        end = brentq(beyond, 0, 1, args=(high,)) if high < self.x[-1] - least else 1
        return lambda t: self.curve(start + (end - start) * t)


def _strips(edges: list[_Edge], least: float) -> Iterator[_Cell]:
    """One for each range of x over which two edges face each other."""
    spans = np.reshape([own.x[[0, -1]] for own in edges], (-1, 2))
    cuts = np.sort(spans.ravel())
    ranges: dict[tuple[int, int], list[list[float]]] = {}
    for low, high in pairwise(cuts[np.diff(cuts, prepend=-np.inf) > least]):
        middle = (low + high) / 2
        crossed = np.flatnonzero((spans[:, 0] < middle) & (middle < spans[:, 1]))
        heights = np.array([np.interp(middle, edges[i].x, edges[i].y) for i in crossed])
        for pair in np.argsort(heights).reshape(-1, 2):
            if np.ptp(heights[pair]) > least:
                own = ranges.setdefault(tuple(crossed[pair]), [])
                start = own.pop()[0] if own and own[-1][1] == low else low
                own.append([start, high])
    for (lower, upper), own in ranges.items():
        for low, high in own:
            yield from _unfolded(edges[lower], edges[upper], (low, high), least, _MOST_HALVINGS)


def _unfolded(
    lower: _Edge, upper: _Edge, span: tuple[float, float], least: float, halvings: int
) -> Iterator[_Cell]:
    cell = _Cell(lower.between(*span, least), upper.between(*span, least))
    if not halvings or not cell.folds(least):
        yield cell
        return
    for half in pairwise(np.linspace(*span, 3)):
        yield from _unfolded(lower, upper, half, least, halvings - 1)


def _cap(cell: _Cell, z: float) -> Face:
    return lambda u, v: _lifted(cell.right(u) + v[..., None] * (cell.left(u) - cell.right(u)), z)


def _lifted(points: Array, z: Array | float) -> Array:
    return curves.vectors(points[..., 0], points[..., 1], z)
