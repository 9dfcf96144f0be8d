"""A rough scene from a sample of the faces, for bodies that take long to paint.

Painting cuts every face where another crosses it, which takes about a second for each hole. A
sketch only probes a few nodes on some of the faces. It serves to estimate the cost, and where it
is unsure, it takes the body to be smaller or more symmetric than it may be.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rse_solver.geometry import boxes, curves, rotations, sampling
from rse_solver.geometry.bodies import Prism, Revolved
from rse_solver.geometry.body import Body, is_built_in
from rse_solver.geometry.curves import Face, Patch
from rse_solver.geometry.layout import ON_AXIS, Part
from rse_solver.geometry.painting import Painting
from rse_solver.geometry.scene import Measure, Scene
from rse_solver.linalg.quadrature import evenly_scattered
from rse_solver.support.arrays import Array

# With more than these, painting and counting the nodes take over about half a second.
_FEW_FACES = 100
_FEW_RINGS = 250
_FEW_CROSSINGS = 1  # pairs of bodies without a common axis whose boxes overlap

_SAMPLED_BODIES = 24  # besides the largest
_LARGEST_BODIES = 4  # which are always sampled, as they may hold all the others
_SAMPLED_FACES = 240  # in all
_FEWEST_FACES = 8  # of one body
_NODES = 4  # along each parameter of a face
_HULL_SAMPLES = 5  # likewise; with every quarter turn, they hold the extremes of the usual shapes
_PROBE = 1e-6  # of the size; the two sides of a face are probed this far from it
_ROOM = 0.1  # of a box, for what lies between its samples
_MIRROR_POINTS = 4000
_MISMATCH = 0.002  # of the points in solids; so many may differ from their images by rounding


class SampledFace(NamedTuple):
    """A face that stands for `weight` like it. Only the share of it that shows is counted."""

    patch: Patch  # halved by each mirror plane that cuts it
    weight: float
    halves: int  # of which the patch is one


@dataclass(frozen=True)
class Sketch(Scene):
    """It has only what an estimate needs, and never paints its `painting`."""

    faces: tuple[SampledFace, ...] = field(default=(), compare=False)
    rule: tuple[Array, ...] = field(default=(), compare=False)  # its `measure`
    coaxial: bool = False
    concentric: bool = False
    planes: tuple[bool, ...] = (False, False, False)

    @cached_property
    def measure(self) -> Measure:
        return Measure(*self.rule)

    @cached_property
    def axisymmetric(self) -> bool:
        return self.coaxial

    @cached_property
    def spherical(self) -> bool:
        return self.concentric

    @cached_property
    def mirrors(self) -> tuple[bool, ...]:
        return self.planes

    @cached_property
    def _repeated(self) -> list[Patch]:
        totals = np.cumsum([face.weight for face in self.faces]).round().astype(int)
        counts = np.diff(totals, prepend=0)
        return [face.patch for face, n in zip(self.faces, counts, strict=True) for _ in range(n)]

    def interfaces(self, mirrors: tuple[bool, ...] = ()) -> list[Patch]:
        """Return about as many patches as painting would find. They repeat the sampled faces."""
        return self._repeated

    def farthest(self, direction: Array | None = None) -> float:
        """Return 1, or for any direction the greatest distance from the axis."""
        return 1.0 if direction is None else float(self.measure.radius.max())


class Survey:
    """Where the bodies of a painting lie, without their interfaces."""

    def __init__(self, painting: Painting) -> None:
        self._painting = painting
        self._regions = np.array([*painting.regions, 0])  # the last, at -1, is the medium
        self._solids = np.flatnonzero(self._regions)
        self._anchor = np.array(painting.bodies[self._solids[0]].center, float)
        self._parts = [Part.of(body, self._anchor, painting.axes) for body in painting.bodies]
        self._hulls, self._face_counts = zip(*map(_hull, self._parts), strict=True)
        self._boxes = np.array([boxes.around(hull) for hull in self._hulls])
        self._box = boxes.around(self._boxes[self._solids])
        self._size = float(boxes.extents(self._box).max() / 2)

    @property
    def slow_to_paint(self) -> bool:
        if all(map(self._on_axis, self._parts)):
            return bool(sum(self._face_counts) > _FEW_RINGS)
        if sum(self._face_counts) > _FEW_FACES:
            return True
        return sum(first.size for first, _ in boxes.overlapping(self._boxes)) > _FEW_CROSSINGS

    def sketch(self, *, on_substrate: bool) -> Sketch | None:
        """Return the rough scene, or None if no sampled face shows."""
        owners, faces, counts = zip(*self._sampled_faces(), strict=True)
        rules = (Patch(face, 0, 0).nodes(_NODES, _NODES) for face in faces)
        points, normals, area = map(np.array, zip(*rules, strict=True))
        step = _PROBE * self._size * normals
        last = self._last_part(np.array([points - step, points + step]))
        back, front = self._regions[last]
        shows = (back != front) & (last.max(axis=0) == np.array(owners)[:, None])
        if not shows.any():
            return None

        hull = np.concatenate([self._hulls[i] for i in self._solids])
        outer = np.vstack([hull[self._outside_holes(hull)], points[shows]])
        centre = boxes.around(outer).mean(axis=0)
        shown = np.flatnonzero(shows.any(axis=1))
        coaxial = all(self._on_axis(self._parts[owners[i]]) for i in shown)
        if coaxial:
            centre[:2] = 0
        farthest = outer[np.linalg.norm(outer - centre, axis=1).argmax()]
        radius = float(np.linalg.norm(outer - farthest, axis=1).max() / 2)
        points = (points - centre) / radius
        spread = np.ptp(np.linalg.norm(points[shown], axis=-1), axis=1).max()

        weighted = (area * np.array(counts)[:, None])[shows] / radius**2
        nodes = curves.Nodes(points[shows], normals[shows], weighted)
        x, y, z = self._mirrors(hull, level=on_substrate)
        planes = x and not coaxial, y and not coaxial, z and not on_substrate
        sampled = (
            _sampled(
                curves.moved(faces[i], 1 / radius), counts[i] * shows[i].mean(), points[i], planes
            )
            for i in shown
        )
        return Sketch(
            self._painting,
            radius,
            on_substrate=on_substrate,
            faces=tuple(sampled),
            rule=Measure.of(nodes, back[shows], front[shows], rings=coaxial),
            coaxial=coaxial,
            concentric=bool(coaxial and spread < _PROBE and not on_substrate),
            planes=planes,
        )

    def _on_axis(self, part: Part) -> bool:
        return part.about_z and bool(np.hypot(*part.offset[:2]) < ON_AXIS * self._size)

    def _sampled_faces(self) -> Iterator[tuple[int, Face, float]]:
        """Yield the number of a part, one of its faces, and how many faces that stands for."""
        by_size = np.argsort(-boxes.extents(self._boxes.clip(*self._box)).prod(axis=1))
        largest, others = by_size[:_LARGEST_BODIES], np.sort(by_size[_LARGEST_BODIES:])
        some = _evenly(others.size, _SAMPLED_BODIES)
        counts = dict.fromkeys(largest, 1.0) | {others[i]: others.size / some.size for i in some}
        room = boxes.widened(self._box, _ROOM)
        for index, count in counts.items():
            part = self._parts[index]
            if np.any(boxes.extents(self._boxes[index]) > boxes.extents(room)):  # an endless hole
                part = part.within(room)
            chosen = _evenly(len(part.faces), max(_SAMPLED_FACES // len(counts), _FEWEST_FACES))
            for i in chosen:
                yield index, part.faces[i], count * len(part.faces) / chosen.size

    def _last_part(self, points: Array, among: Array | None = None) -> Array:
        """Return the number of the last part that holds each point, or -1."""
        flat = points.reshape(-1, 3)
        last = np.full(len(flat), -1)
        order = np.argsort(flat[:, 0])
        flat = flat[order]
        for index in range(len(self._parts)) if among is None else among:
            low, high = boxes.widened(self._boxes[index], _ROOM)
            first, end = np.searchsorted(flat[:, 0], [low[0], high[0]])
            near = (low < flat[first:end]) & (flat[first:end] < high)
            if (rows := first + np.flatnonzero(near.all(axis=1))).size:
                last[order[rows[self._parts[index].contains(flat[rows])]]] = index
        return last.reshape(points.shape[:-1])

    def _outside_holes(self, points: Array) -> Array:
        return self._last_part(points, np.flatnonzero(self._regions[:-1] == 0)) < 0

    def _mirrors(self, hull: Array, *, level: bool) -> list[bool]:
        """Return the mirror planes that random points show, in the axes that have the most."""
        frames = rotations.frames(self._painting.bodies, level=level)
        normals = np.concatenate([np.transpose(axes) @ self._painting.axes for axes in frames])
        heights = hull @ normals.T
        middles = (heights.min(axis=0) + heights.max(axis=0)) / 2
        points = self._box[0] + boxes.extents(self._box) * evenly_scattered(_MIRROR_POINTS)
        # A plane passes through the middle of the solids or, if holes cut them, perhaps the anchor.
        offsets = points @ normals.T - np.array([middles, 0 * middles])[:, None]
        images = points[:, None] - 2 * offsets[..., None] * normals
        regions = self._regions[self._last_part(np.vstack([points, images.reshape(-1, 3)]))]
        direct = regions[: len(points), None]
        mismatches = np.sum(regions[len(points) :].reshape(offsets.shape) != direct, axis=1)
        found = mismatches.min(axis=0) <= _MISMATCH * np.count_nonzero(direct)
        return [bool(plane) for plane in max(found.reshape(-1, 3), key=sum)]


def _sampled(face: Face, count: float, nodes: Array, planes: tuple[bool, ...]) -> SampledFace:
    """Return the face, cut by the mirror planes that pass between its nodes."""
    ends = np.ones(2)
    for heights in nodes.T[list(planes)].reshape(-1, _NODES, _NODES):
        if heights.min() < 0 < heights.max():
            ends[np.argmax([np.ptp(heights, axis=axis).max() for axis in (0, 1)])] /= 2
    patch = Patch(curves.cropped(face, np.zeros(2), ends), 0, 0)
    return SampledFace(patch, count, round(1 / ends.prod()))


def _evenly(count: int, most: int) -> Array:
    """Return up to `most` of so many indices. Their steps vary, so they follow no period."""
    if count <= most:
        return np.arange(count)
    return np.unique(((np.arange(most) + evenly_scattered(most)[:, 0]) * count / most).astype(int))


def _hull(part: Part) -> tuple[Array, int]:
    """Return points on a part that reach about as far as it does, and about how many faces."""
    points, count = _body_hull(part.body)
    return (points if part.turn is None else points @ part.turn.T) + part.offset, count


def _body_hull(body: Body) -> tuple[Array, int]:
    """Return the same about the body's centre. An outline's corners spare making its faces."""
    if isinstance(body, Prism | Revolved) and is_built_in(body):
        u, v = np.transpose(body.outline)
        count = len(body.faces()) if body.smooth else u.size
        if isinstance(body, Prism):
            rims = [curves.vectors(u, v, sign * body.height / 2) for sign in (1, -1)]
            return np.concatenate(rims), count if body.smooth else count * (
                4 if body.rounding else 2
            )
        spokes = (1, 0), (0, 1), (-1, 0), (0, -1)
        return np.concatenate([curves.vectors(u * x, u * y, v) for x, y in spokes]), count
    faces = body.faces()
    batches = sampling.samples(faces, _HULL_SAMPLES, _HULL_SAMPLES)
    return np.concatenate([batch.reshape(-1, 3) for batch in batches]), len(faces)
