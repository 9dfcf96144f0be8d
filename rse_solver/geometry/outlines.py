"""Closed outlines in a plane, made of straight and curved `sides`.

A point is (u, v): either (x, y), or (rho, z) for a body of revolution.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from rse_solver.geometry import polygons
from rse_solver.geometry.curves import SAMPLES
from rse_solver.geometry.sides import Arc, Piece, Segment, Side
from rse_solver.support.arrays import Array

ROUNDING = 1e-11  # of an outline's extent

_KINK = 1e-9  # radians; a smaller one is rounding
_TURNING_SAMPLES = 257  # on a curved side, between which it turns back at most once
_HALVINGS = 52  # of t, which leave only its rounding


@dataclass(frozen=True, eq=False)
class Outline:
    """Each side starts where the one before it ends."""

    sides: Sequence[Side]

    @classmethod
    def polygon(cls, corners: Array) -> "Outline":
        return cls([Segment(start, end) for start, end in polygons.sides(corners)])

    @cached_property
    def samples(self) -> Array:
        """The corners of a polygon that follows it closely."""
        t = np.linspace(0, 1, SAMPLES)[:-1]
        each = (side(t[:1] if isinstance(side, Segment) else t) for side in self.sides)
        return np.concatenate([np.empty((0, 2)), *each])

    @property
    def extent(self) -> float:
        return float(np.ptp(self.samples, axis=0).max())

    def corners(self) -> Array:
        """The points at which it has one."""
        ends = np.array([side.left(np.array([0.0, 1.0])) for side in self.sides])
        kinks = abs(ends[:, 0] - np.roll(ends[:, 1], 1, axis=0)).max(axis=1) > _KINK
        return np.array([side.ends[0] for side in self.sides])[kinks]

    def monotone(self, axes: Sequence[int]) -> list[Side]:
        """Its sides, cut wherever they turn back along one of these axes."""
        return [piece for side in self.sides for piece in _monotone(side, axes)]

    @cached_property
    def _chords(self) -> tuple[Array, dict[int, Side]]:
        """A polygon, and by the number of its side, each curve that replaces one."""
        pieces = self.monotone((0, 1))
        corners = np.reshape([piece(np.zeros(())) for piece in pieces], (-1, 2))
        return corners, {i: own for i, own in enumerate(pieces) if not isinstance(own, Segment)}

    def encloses(self, u: Array, v: Array) -> Array:
        """By the sides that a ray along u crosses: the chords, and where their curves differ."""
        corners, curved = self._chords
        inside = polygons.encloses(corners, u, v)
        for index, curve in curved.items():
            (u0, v0), (u1, v1) = corners[index], corners[(index + 1) % len(corners)]
            near = (min(v0, v1) <= v) & (v < max(v0, v1)) & (min(u0, u1) <= u) & (u < max(u0, u1))
            if near.any():
                chord = u[near] < u0 + (v[near] - v0) / (v1 - v0) * (u1 - u0)
                inside[near] ^= chord != _crossed(curve, u[near], v[near])
        return inside

    @cached_property
    def _boxes(self) -> Array:
        """A box about each side, with room for what lies between its samples."""
        samples = np.array([side(np.linspace(0, 1, SAMPLES)) for side in self.sides])
        room = abs(np.diff(samples, axis=1)).max(axis=(1, 2))[:, None]
        return np.stack([samples.min(axis=1) - room, samples.max(axis=1) + room], axis=1)

    def distance(self, points: Array, reach: float) -> Array:
        """Return the distance of each point from the nearest side; beyond `reach` it may be inf."""
        distances = np.full(len(points), np.inf)
        u, v = np.ascontiguousarray(points.T)
        widened = self._boxes + np.array([[-reach], [reach]])
        for side, (low, high) in zip(self.sides, widened, strict=True):
            near = np.flatnonzero((low[0] < u) & (u < high[0]) & (low[1] < v) & (v < high[1]))
            if near.size:
                offsets = side(side.nearest(points[near])) - points[near]
                distances[near] = np.minimum(distances[near], np.linalg.norm(offsets, axis=1))
        return distances

    def right_half(self) -> "Outline":
        """Of one that is symmetric in u, closed along the axis."""
        near_axis = ROUNDING * self.extent
        halves: list[Side] = []
        for side in self.sides:
            first, last = side.ends[:, 0]
            if max(first, last) > near_axis or side(np.array(0.5))[0] > near_axis:
                span = 0.5 if first < -near_axis else 0, 0.5 if last < -near_axis else 1
                halves.append(_touching_axis(Piece(side, *span), near_axis))
        closed: list[Side] = []
        for side, following in pairwise([*halves, halves[0]]):
            closed.append(side)
            if abs(side.ends[1] - following.ends[0]).max() > near_axis:
                closed.append(Segment(side.ends[1] * [0, 1], following.ends[0] * [0, 1]))
        return Outline(closed)


def _touching_axis(piece: Piece, near_axis: float) -> Side:
    shift = -piece.ends * [1, 0] * (piece.ends[:, :1] <= near_axis)
    if isinstance(piece.side, Segment):
        return Segment(*(piece.ends + shift))
    return Piece(piece.side, piece.low, piece.high, shift)


def _monotone(side: Side, axes: Sequence[int]) -> list[Side]:
    if isinstance(side, Segment):
        return [side]
    t = np.linspace(0, 1, _TURNING_SAMPLES)
    tangents = side.tangent(t)
    cuts = {0.0, 1.0}
    for axis in axes:
        moving = abs(tangents[:, axis]) > ROUNDING * abs(tangents).max()
        own = t[moving]
        for i in np.flatnonzero(np.diff(np.sign(tangents[moving, axis]))):
            cuts.add(brentq(_speed, own[i], own[i + 1], args=(side, axis)))
    return [Piece(side, low, high) for low, high in pairwise(sorted(cuts))]


def _speed(t: float, side: Side, axis: int) -> float:
    return float(side.tangent(np.array(t))[axis])


def _crossed(curve: Side, u: Array, v: Array) -> Array:
    """Whether a monotone curve passes each point at a greater u. It is halved until that shows."""
    (u0, v0), (u1, v1) = curve.ends
    crossed = np.zeros(u.size, bool)
    rows = np.arange(u.size)
    t = np.full(u.size, 0.5)
    for halving in range(2, _HALVINGS):
        at_u, at_v = curve(t).T
        onward = np.sign((v[rows] - at_v) * (v1 - v0))
        crossed[rows] = at_u > u[rows]
        unsure = onward * (u[rows] - at_u) * (u1 - u0) > 0  # the curve runs on towards the point
        rows = rows[unsure]
        t = (t + onward / 2**halving)[unsure]
        if not rows.size:
            break
    return crossed


def mirrored(points: Array) -> Array | None:
    """The outline of a body of revolution with its image in the axis, if one side lies on that."""
    on_axis = points[:, 0] == 0
    points = points[~(on_axis & np.roll(on_axis, 1) & np.roll(on_axis, -1))]
    on_axis = points[:, 0] == 0
    (last,) = np.nonzero(on_axis & np.roll(on_axis, -1))
    if on_axis.sum() != 2 or not last.size:
        return None
    half = np.roll(points, -last[0] - 1, axis=0)
    return np.vstack([half, half[-2:0:-1] * [-1, 1]])


def rounded(corners: Array, radius: float) -> Outline:
    """A polygon with an arc of this radius in each corner."""
    points = corners @ [1, 1j]
    outgoing = np.roll(points, -1) - points
    lengths = abs(outgoing)
    outgoing /= lengths
    incoming = np.roll(outgoing, 1)
    turns = np.angle(outgoing / incoming)
    setback = np.tan(abs(turns) / 2)  # from the corner to the arc's ends, over the radius
    needed = setback + np.roll(setback, -1)
    if np.any(radius * needed > lengths * (1 + ROUNDING)):
        most = 1 / np.max(needed / lengths)
        raise ValueError(f"rounding is too large for this shape: it can be at most {most:.12g}")

    first = points - radius * setback * incoming
    last = points + radius * setback * outgoing
    sides: list[Side] = []
    for i, turn in enumerate(turns):
        if abs(turn) > ROUNDING:
            spoke = -1j * np.sign(turn) * incoming[i]
            sides.append(Arc(_point(first[i] - radius * spoke), radius, np.angle(spoke), turn))
        if radius * needed[i] < lengths[i] * (1 - ROUNDING):
            sides.append(Segment(_point(last[i]), _point(first[(i + 1) % turns.size])))
    return Outline(sides)


def _point(z: complex) -> Array:
    return np.array([z.real, z.imag])
