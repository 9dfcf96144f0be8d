"""Bodies in place: where each is, and which points it holds.

Lengths are the user's, measured from the `anchor`. Region 0 is the medium, so a body of that
region is a hole; the others are solids.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rse.geometry import boxes, curves, sampling
from rse.geometry.bodies import Body, cut_down, turns_about_z
from rse.geometry.curves import Face
from rse.support.arrays import Array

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
    """A body with its centre at `offset` from the anchor."""

    body: Body
    offset: Array

    @cached_property
    def faces(self) -> list[Face]:
        return [curves.moved(face, 1, self.offset) for face in self.body.faces()]

    @cached_property
    def _own_box(self) -> Array:
        """About its centre, where a far offset takes none of the digits."""
        across = sampling.RING_SAMPLES if turns_about_z(self.body) else curves.SAMPLES
        return boxes.widened(sampling.box_around(self.body.faces(), curves.SAMPLES, across), _BULGE)

    @property
    def box(self) -> Array:
        return self._own_box + self.offset

    @property
    def extents(self) -> Array:
        return boxes.extents(self._own_box)

    def contains(self, points: Array) -> Array:
        return self.body.contains(*np.moveaxis(points - self.offset, -1, 0))


class Layout:
    def __init__(self, bodies: tuple[Body, ...], regions: tuple[int, ...]) -> None:
        self.regions = np.array([*regions, 0])  # of each part; the last, at -1, is the medium
        self.has_solids = any(regions)
        self.solids = [i for i, region in enumerate(regions) if region or not self.has_solids]
        self.anchor = np.array(bodies[self.solids[0]].center, float)
        whole = [Part(body, np.subtract(body.center, self.anchor)) for body in bodies]
        self.box = boxes.around(np.array([whole[i].box for i in self.solids]))
        self.size = float(boxes.extents(self.box).max() / 2)
        self.coaxial = all(map(self._on_axis, whole))  # all turn about the axis through the anchor
        self.names = [_name(body, i, len(bodies)) for i, body in enumerate(bodies)]
        if self.has_solids:
            self._refuse_lost_bodies(whole)
        self.parts = [self._cut_down(part) for part in whole]
        self.boxes = np.array([part.box for part in self.parts])

    def _on_axis(self, part: Part) -> bool:
        return turns_about_z(part.body) and bool(np.hypot(*part.offset[:2]) < ON_AXIS * self.size)

    def _cut_down(self, part: Part) -> Part:
        """A hole may be endless. It is cut down to the solids, where lengths keep their digits."""
        room = self.box + np.array([[-self.size], [self.size]])
        if part.extents.max() <= _OVERSIZED * boxes.extents(room).max():
            return part
        return Part(*cut_down(part.body, part.offset, room))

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
