"""The interfaces between regions, found by probing both sides of each body's faces.

A face is probed throughout only where another body's face may cross it, so that the work grows
about linearly with the number of faces.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rse_solver.geometry import boxes, curves, sampling, trimming
from rse_solver.geometry.body import is_built_in
from rse_solver.geometry.curves import Face, Patch
from rse_solver.geometry.layout import SMALLEST_AREA, THINNEST, Layout
from rse_solver.support.arrays import Array

# These are relative to the size of the solids.
PROBE = 1e-9  # the two sides of a face are probed this far from it
_ROUNDING = 1e-14
_LARGEST_HOLE = 1e6  # a larger one has rounding errors that reach the probes
_LEAST_REMNANT = 1e-4  # the holes must leave this much, for the trimming to place its edges
_SMALL_REMNANT = 1 / 16  # if they leave less, all is probed again on the remnant's scale

_SOMEWHERE = np.array(0.4), np.array(0.3)  # (u, v) of a point on no line of symmetry
_THIN = 0.05  # of a profile: a thicker body cannot slip between the trimming's samples of it
_SMALL = 0.3  # of a face's u or v: a body that meets less of it gets samples of its own
_ROUGH_RULE = 4, 4  # nodes for the area of a patch

NO_INTERFACE = -1


@dataclass(frozen=True)
class Planes:
    """Those of the three coordinate planes through `origin` that are `mirrors`."""

    origin: Array
    mirrors: tuple[bool, ...]
    scale: float = 1.0

    def behind(self, points: Array) -> Array:
        """Which points lie on the negative side of one of them, by more than rounding."""
        heights = (points - self.origin)[..., list(self.mirrors)]
        return np.asarray((heights < -_ROUNDING * self.scale).any(axis=-1))


@dataclass(frozen=True)
class _Sheet:
    """A face of the part `owner`, and what decides the regions on its two sides."""

    owner: int
    face: Face
    box: Array
    crossing: tuple[int, ...]  # the other parts whose faces may cross it
    under: int = -1  # the last of the remaining parts that holds it; -1 for the medium
    label: int | None = None  # if that is known to be the same all over


class Interfaces:
    """`patches` holds them all. If the bodies are coaxial, each is a ring with v = phi / 2 pi."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._size = layout.size
        found = self._find()
        remnant = self._remnant([patch.face for _, patches in found for patch in patches])
        if remnant < _SMALL_REMNANT * self._size:
            self._size = remnant
            found = self._find()
        self._by_sheet = [(sheet, self._without_slivers(patches)) for sheet, patches in found]
        self.patches = [patch for _, patches in self._by_sheet for patch in patches]

    def before(self, planes: Planes, *, rings: bool) -> Iterator[Patch]:
        """Those on the positive side of the planes; `rings` if these leave rings whole."""
        for sheet, patches in self._by_sheet:
            lowest, highest = sheet.box
            if not planes.behind(lowest):
                yield from patches
            elif patches and not planes.behind(highest):
                yield from self._without_slivers(self._trimmed(sheet, planes, rings=rings))

    def _find(self) -> list[tuple[_Sheet, list[Patch]]]:
        sheets = self._probed(_sheets(self._layout))
        return [(sheet, self._trimmed(sheet, None, rings=self._layout.coaxial)) for sheet in sheets]

    def _remnant(self, faces: list[Face]) -> float:
        """The size of what the holes leave."""
        if not faces:
            return self._size
        size = boxes.extents(sampling.box_around(faces, 3, sampling.RING_SAMPLES)).max() / 2
        if size < _LEAST_REMNANT * self._size:
            raise ValueError(
                f"the lengths are too far apart: the holes leave {2 * size:.1g} of a body "
                f"that is {2 * self._size:.1g} across. Describe only the part that remains"
            )
        return float(size)

    def _without_slivers(self, patches: list[Patch]) -> list[Patch]:
        least = SMALLEST_AREA * self._size**2
        return [patch for patch in patches if patch.nodes(*_ROUGH_RULE).area.sum() > least]

    def _sides(self, face: Face, u: Array, v: Array) -> Array:
        """The points just behind and just in front of a face."""
        points, normals, _ = curves.frame(face, u, v)
        step = PROBE * self._size * normals
        return np.array([points - step, points + step])

    def _probed(self, sheets: list[_Sheet]) -> Iterator[_Sheet]:
        """One point of each sheet tells all about the parts that do not cross it."""
        parts = self._layout.parts
        sides = np.array([self._sides(sheet.face, *_SOMEWHERE) for sheet in sheets])
        inside = np.zeros((len(parts), 2 * len(sheets)), bool)
        for index, rows in self._layout.members(sides.reshape(-1, 3)):
            inside[index, rows] = True
        for sheet, holds in zip(sheets, np.split(inside, len(sheets), axis=1), strict=True):
            holders = set(np.flatnonzero(holds[:, 0]).tolist())
            under = max(holders - {sheet.owner, *sheet.crossing}, default=-1)
            if under > sheet.owner:  # painted over
                continue
            crossing = tuple(index for index in sheet.crossing if index > under)
            sheet = replace(sheet, under=under, crossing=crossing)
            # The faces of a user's shape may run on inside it.
            if not crossing and is_built_in(parts[sheet.owner].body):
                label = self._label(sheet, {sheet.owner: holds[sheet.owner]})
                sheet = replace(sheet, label=int(trimming.reduced(label)))
            yield sheet

    def _label(self, sheet: _Sheet, inside: dict[int, Array]) -> Array:
        """The regions on both sides as one number, from the parts that hold each side.

        It is NO_INTERFACE where they are the same, or where a later part has the same face. Its
        variant is the last part on either side.
        """
        last = np.array(sheet.under)
        repeated = np.array(False)
        for index in sorted(inside):
            last = np.where(inside[index], index, last)
            if index > sheet.owner:
                repeated = repeated | (inside[index][0] != inside[index][1])
        back, front = self._layout.regions[last]
        label = np.where((back == front) | repeated, NO_INTERFACE, back * self._base + front)
        return label + trimming.VARIANT * (last.max(axis=0) + 1)

    @property
    def _base(self) -> int:
        return int(self._layout.regions.max()) + 1

    def _trimmed(self, sheet: _Sheet, planes: Planes | None, *, rings: bool) -> list[Patch]:
        def label(u: Array, v: Array) -> Array:
            if not is_built_in(
                self._layout.parts[sheet.owner].body
            ):  # ours broadcast, which is quicker
                u, v = np.broadcast_arrays(u, v)
            if sheet.label is None:
                sides = self._sides(sheet.face, u, v)
                parts = (sheet.owner, *sheet.crossing)
                own = self._label(sheet, {i: self._layout.parts[i].contains(sides) for i in parts})
            else:
                own = np.array(sheet.label)
            return np.where(planes.behind(sheet.face(u, v)), NO_INTERFACE, own) if planes else own

        if sheet.label is not None and not planes:
            pieces = [trimming.Piece(sheet.face, sheet.label)]
        else:
            trim = trimming.trim_along_u if rings else trimming.trim
            pieces = list(trim(sheet.face, trimming.Labelling(label, *self._hints(sheet))))
        return [
            Patch(face, own // self._base, own % self._base, sheet.owner)
            for face, own in pieces
            if own != NO_INTERFACE
        ]

    def _hints(self, sheet: _Sheet) -> tuple[Array, Array]:
        """The u and v at which a part crosses that is too small for the trimming's own samples."""
        crossing = self._layout.boxes[list(sheet.crossing)]
        if self._layout.coaxial:
            thin = boxes.extents(crossing).min(axis=1) < _THIN * boxes.extents(sheet.box).max()
            crossing = crossing[thin]
        hints = [np.empty(0), np.empty(0)]
        for box in crossing:
            for axis, cells in enumerate(sampling.cells_within(sheet.face, box)):
                if np.diff(cells).sum() < _SMALL:
                    hints[axis] = np.append(hints[axis], cells.mean(axis=1))
        return hints[0], hints[1]


def _sheets(layout: Layout) -> list[_Sheet]:
    """The faces that can be interfaces."""
    owners = [index for index, part in enumerate(layout.parts) for _ in part.faces]
    faces = [face for part in layout.parts for face in part.faces]
    bounds = _bounds(layout, faces)
    crossing = _crossing(np.array(owners), bounds + THINNEST * layout.size * np.array([[-1], [1]]))
    return [
        _Sheet(owner, cropped, box[:, :3], tuple(sorted(others)))
        for owner, face, box, others in zip(owners, faces, bounds, crossing, strict=True)
        if (cropped := _cropped(layout, owner, face))
    ]


def _bounds(layout: Layout, faces: Sequence[Face]) -> Array:
    """Each face's range of x, y and z, and of two radii, which set nested faces apart."""
    centre = layout.box.mean(axis=0)
    half = np.maximum(boxes.extents(layout.box) / 2, THINNEST * layout.size)
    across = sampling.RING_SAMPLES if layout.coaxial else curves.SAMPLES
    sampled_axes = (1,) if layout.coaxial else (1, 2)
    found = []
    for points in sampling.samples(faces, curves.SAMPLES, across):
        x, y, z = np.moveaxis(points, -1, 0)
        ellipsoidal = half.max() * np.linalg.norm((points - centre) / half, axis=-1)
        values = curves.vectors(x, y, z, np.hypot(x, y), ellipsoidal)
        bulge = sum(abs(np.diff(values, 2, axis=axis)).max(axis=(1, 2)) for axis in sampled_axes)
        low = values.min(axis=(1, 2)) - bulge
        high = values.max(axis=(1, 2)) + bulge
        found.append(np.stack([low, high], axis=1))
    return np.concatenate(found)


def _crossing(owners: Array, bounds: Array) -> list[set[int]]:
    """For each face, the other parts with a face whose bounds overlap its own."""
    crossing: list[set[int]] = [set() for _ in owners]
    if owners[0] == owners[-1]:
        return crossing
    for i, j in boxes.overlapping(bounds):
        faces = np.append(i, j)
        others = owners[np.append(j, i)]
        foreign = owners[faces] != others
        for face, other in np.unique([faces[foreign], others[foreign]], axis=1).T.tolist():
            crossing[face].add(other)
    return crossing


def _cropped(layout: Layout, owner: int, face: Face) -> Face | None:
    """A hole's face counts only where there are solids to cut."""
    if layout.regions[owner] or not layout.has_solids:
        return face
    along, across = sampling.cells_within(face, layout.box)
    if not along.size:
        return None
    if layout.parts[owner].extents.max() > _LARGEST_HOLE * boxes.extents(layout.box).max():
        raise ValueError(
            f"the lengths are too far apart: {layout.names[owner]} is over a million times "
            "the size of what it cuts. Shrink it, or cut with a Box or a Cylinder"
        )
    if layout.coaxial:
        across = np.array([0, 1])
    low = np.array([along.min(), across.min()])
    high = np.array([along.max(), across.max()])
    return curves.cropped(face, low, high)
