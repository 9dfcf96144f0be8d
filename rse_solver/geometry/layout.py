"""Bodies in place: where each is, and which points it holds.

Lengths are the user's, measured from the `anchor` and along given axes. Region 0 is the medium, so
a body of that region is a hole; the others are solids.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from rse_solver.geometry import boxes, curves, rotations, sampling
from rse_solver.geometry.bodies import Sphere
from rse_solver.geometry.body import Body, cut_down, turns_about_z
from rse_solver.geometry.curves import Face
from rse_solver.support.arrays import Array, Matrix

# These are relative to the size of the solids.
THINNEST = 1e-7  # a thinner body is lost between the probes of its faces
SMALLEST_AREA = 1e-9  # smaller pieces of interface are taken for slivers left by rounding
_SMALLEST_BODY = 100 * SMALLEST_AREA  # of its largest face, so that its other faces count too
ON_AXIS = 1e-12  # a smaller offset is rounding

_NEGLIGIBLE = 1e-6  # a body may be lost beside one of this many times its volume, or more
_BULGE = 0.02  # of a body's box: room for what lies between the samples of its faces
_OVERSIZED = 8  # a hole this many times larger than the room about the solids is cut down


@dataclass(frozen=True)
class Part:
    """A body with its centre at `offset` from the anchor, and its axes along those of `turn`."""

    body: Body
    offset: Array
    turn: Array | None

    @classmethod
    def of(cls, body: Body, anchor: Array, axes: Matrix) -> "Part":
        """A turn that leaves the shape as it is, is left out: rings must start at phi = 0."""
        turn = rotations.of(body, axes)
        if type(body) is Sphere:
            turn = np.eye(3)
        elif turns_about_z(body) and rotations.keeps_z(turn):
            turn = np.diag([1, 1, turn[2, 2]])
        upright = np.array_equal(turn, np.eye(3))
        return cls(body, np.subtract(body.center, anchor) @ axes, None if upright else turn)

    @property
    def about_z(self) -> bool:
        """Whether it is a body of revolution about that."""
        return turns_about_z(self.body) and (self.turn is None or rotations.keeps_z(self.turn))

    @cached_property
    def _own_faces(self) -> list[Face]:
        """About its centre, where a far offset takes none of the digits."""
        faces = self.body.faces()
        return faces if self.turn is None else [curves.turned(face, self.turn) for face in faces]

    @cached_property
    def faces(self) -> list[Face]:
        return [curves.moved(face, 1, self.offset) for face in self._own_faces]

    @cached_property
    def _own_box(self) -> Array:
        across = sampling.RING_SAMPLES if self.about_z else curves.SAMPLES
        return boxes.widened(sampling.box_around(self._own_faces, curves.SAMPLES, across), _BULGE)

    @property
    def box(self) -> Array:
        return self._own_box + self.offset

    @property
    def extents(self) -> Array:
        return boxes.extents(self._own_box)

    def contains(self, points: Array) -> Array:
        own = points - self.offset if self.turn is None else (points - self.offset) @ self.turn
        return self.body.contains(*np.moveaxis(own, -1, 0))

    def within(self, box: Array) -> "Part":
        """The same inside the box, and smaller if the shape allows."""
        if self.turn is None:
            return Part(*cut_down(self.body, self.offset, box), None)
        own_box = boxes.around(np.array(list(product(*box.T))) @ self.turn)
        body, centre = cut_down(self.body, self.offset @ self.turn, own_box)
        return Part(body, self.turn @ centre, self.turn)


class Layout:
    def __init__(self, bodies: tuple[Body, ...], regions: tuple[int, ...], axes: Matrix) -> None:
        self.regions = np.array([*regions, 0])  # of each part; the last, at -1, is the medium
        self.has_solids = any(regions)
        self.solids = [i for i, region in enumerate(regions) if region or not self.has_solids]
        self.anchor = np.array(bodies[self.solids[0]].center, float)
        whole = [Part.of(body, self.anchor, axes) for body in bodies]
        self.box = boxes.around(np.array([whole[i].box for i in self.solids]))
        self.size = float(boxes.extents(self.box).max() / 2)
        self.coaxial = all(map(self._on_axis, whole))  # all turn about the axis through the anchor
        self.names = [_name(body, i, len(bodies)) for i, body in enumerate(bodies)]
        if self.has_solids:
            self._refuse_lost_bodies(whole)
        self.parts = [self._cut_down(part) for part in whole]
        self.boxes = np.array([part.box for part in self.parts])

    def _on_axis(self, part: Part) -> bool:
        return part.about_z and bool(np.hypot(*part.offset[:2]) < ON_AXIS * self.size)

    def _cut_down(self, part: Part) -> Part:
        """A hole may be endless. It is cut down to the solids, where lengths keep their digits."""
        room = self.box + np.array([[-self.size], [self.size]])
        if part.extents.max() <= _OVERSIZED * boxes.extents(room).max():
            return part
        return part.within(room)

    def _refuse_lost_bodies(self, parts: list[Part]) -> None:
        """A body far finer than the whole is lost, which is harmless only beside a bulkier one."""
        extents = np.sort([parts[i].extents for i in self.solids])
        thinnest, middle, longest = extents.T / self.size
        lost = (thinnest < THINNEST) | (middle * longest < _SMALLEST_BODY)
        volumes = thinnest * middle * longest
        if lost.any() and volumes[lost].max() >= _NEGLIGIBLE * volumes[~lost].max(initial=0):
            worst = np.flatnonzero(lost)[volumes[lost].argmax()]
            raise ValueError(
                f"the lengths are too far apart: {self.names[self.solids[worst]]} is "
                f"{extents[worst, 0]:.1g} thick, and the whole is {2 * self.size:.1g} across. "
                "Only a hole, with the medium's eps, may be endless"
            )

    def region(self, points: Array) -> Array:
        """At each point: that of the last part that holds it."""
        last = np.full(points.shape[:-1], -1)
        for index, rows in self.members(points.reshape(-1, 3)):
            last.flat[rows] = index
        return self.regions[last]

    def members(self, points: Array) -> Iterator[tuple[int, Array]]:
        """Each part that holds any of the points, with their rows. It tries only those near it."""
        if not len(points):
            return
        cloud = boxes.around(points)
        axis = boxes.extents(cloud).argmax()
        order = np.argsort(points[:, axis])
        ascending = points[order, axis]
        for index in np.flatnonzero(boxes.overlap(self.boxes, cloud)):
            first, last = np.searchsorted(ascending, self.boxes[index, :, axis])
            rows = order[first:last]
            yield int(index), rows[self.parts[index].contains(points[rows])]


def _name(body: Body, index: int, count: int) -> str:
    shape = type(body).__name__
    return f"the {shape}" if count == 1 else f"body {index}, a {shape},"
