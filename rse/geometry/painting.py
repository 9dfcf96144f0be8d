"""A list of bodies, painted in order: the material at any point, and the interfaces.

Lengths are the user's, measured from the `anchor`. A face is probed throughout only where another
body's face may cross it, so that the work grows about linearly with the number of faces.
"""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from rse.geometry import boxes, curves, trimming
from rse.geometry.bodies import Body, is_built_in, turns_about_z
from rse.geometry.curves import Face, Patch
from rse.support.arrays import Array, evenly_scattered

# These are relative to the size of the matter.
PROBE = 1e-9  # the two sides of a face are probed this far from it
_NEAR = 1e-7  # faces closer than this count as crossing; a body thinner than this is lost
_LEAST_AREA = 1e-9  # smaller pieces of interface are slivers left by rounding
_LEAST_REMNANT = 1e-4  # the holes must leave this much, for the trimming to place its edges
_LARGEST = 1e6  # a larger face has rounding errors that reach the probes

_MOST_DECADES = 10  # of contrast; beyond this, one material is lost in the rounding of the other
_BULGE = 0.02  # of a body's box: room for what lies between the samples of its faces


@dataclass(frozen=True)
class Planes:
    """Those of the three coordinate planes through `origin` that are `mirrors`."""

    origin: Array
    mirrors: tuple[bool, ...]
    rounding: float

    def behind(self, points: Array) -> Array:
        """Which points lie on the negative side of one of them."""
        return np.asarray(
            ((points - self.origin)[..., list(self.mirrors)] < -self.rounding).any(-1)
        )


@dataclass(frozen=True)
class _Part:
    """A body with its centre at `offset` from the anchor."""

    body: Body
    offset: Array

    @cached_property
    def faces(self) -> list[Face]:
        return [curves.moved(face, 1, self.offset) for face in self.body.faces()]

    @cached_property
    def own_box(self) -> Array:
        """About its centre, where a far offset takes none of the digits."""
        across = 5 if turns_about_z(self.body) else 33
        corners = [boxes.around(batch) for batch in curves.samples(self.body.faces(), 33, across)]
        return boxes.widened(boxes.around(np.array(corners or [np.zeros((2, 3))])), _BULGE)

    @property
    def box(self) -> Array:
        return self.own_box + self.offset

    def within(self, box: Array) -> "_Part":
        """A part that is the same inside the box, and smaller if its shape allows."""
        if not is_built_in(self.body):
            return self
        smaller = replace(self.body, center=tuple(self.offset))._within(box)
        return _Part(smaller, np.array(smaller.center))

    def contains(self, points: Array) -> Array:
        return self.body.contains(*np.moveaxis(points - self.offset, -1, 0))


@dataclass(frozen=True)
class _Sheet:
    """A face of the part `owner`, and what decides the materials on its two sides."""

    owner: int
    face: Face
    box: Array
    crossing: tuple[int, ...] = ()  # the other parts whose faces may cross it
    under: int = -1  # the last of the remaining parts that holds it; -1 for the medium
    code: int | None = None  # its label, if that is known to be the same all over


class Painting:
    """Two paintings are equal if their bodies act alike, whatever `==` says of those."""

    def __init__(self, bodies: tuple[Body, ...], medium: float) -> None:
        self.bodies, self.medium = bodies, medium
        self.materials = np.array([medium, *(body.eps for body in bodies)]) / medium
        if np.any(abs(np.log10(abs(self.materials))) > _MOST_DECADES):
            raise ValueError(f"eps and medium differ by more than a factor of 1e{_MOST_DECADES}")
        _, first, kind = np.unique(self.materials, return_index=True, return_inverse=True)
        self._material = first[kind]  # equal permittivities share an index
        solids = [i for i, body in enumerate(bodies) if body.eps != medium]
        self._solids = solids or list(range(len(bodies)))
        self.anchor = np.array(bodies[self._solids[0]].center, float)
        self._key = hashlib.sha256(repr([medium, *map(_identity, bodies)]).encode()).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Painting) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        return f"Painting({self._key})"

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self.bodies, self.medium)  # faces are closures, which do not pickle

    @cached_property
    def _whole_parts(self) -> list[_Part]:
        return [_Part(body, np.subtract(body.center, self.anchor)) for body in self.bodies]

    @cached_property
    def _box(self) -> Array:
        """About the bodies that differ from the medium."""
        return boxes.around(np.array([self._whole_parts[i].box for i in self._solids]))

    @cached_property
    def size(self) -> float:
        return float(boxes.extents(self._box).max() / 2)

    @cached_property
    def _parts(self) -> list[_Part]:
        """A hole may be endless. It is cut down to the matter, where lengths keep their digits."""
        parts = list(self._whole_parts)
        room = self._box + np.array([[-self.size], [self.size]])
        for i, part in enumerate(parts):
            if boxes.extents(part.own_box).max() > 8 * boxes.extents(room).max():
                parts[i] = part.within(room)
        return parts

    @cached_property
    def coaxial(self) -> bool:
        """Whether all are bodies of revolution about the axis through the anchor."""
        return all(
            turns_about_z(part.body) and np.hypot(*part.offset[:2]) < 1e-12 * self.size
            for part in self._whole_parts
        )

    def material(self, points: Array) -> Array:
        """The index into `materials` at each point."""
        top = np.full(points.shape[:-1], -1)
        for index, rows in self._members(points.reshape(-1, 3)):
            top.flat[rows] = index
        return self._material[top + 1]

    def _members(self, points: Array) -> Iterator[tuple[int, Array]]:
        """Each part that holds any of the points, with their rows. It tries only those near it."""
        if not len(points):
            return
        cloud = boxes.around(points)
        axis = boxes.extents(cloud).argmax()
        order = np.argsort(points[:, axis])
        ascending = points[order, axis]
        for index in np.flatnonzero(boxes.overlap(self._boxes, cloud)):
            first, last = np.searchsorted(ascending, self._boxes[index, :, axis])
            rows = order[first:last]
            yield int(index), rows[self._parts[index].contains(points[rows])]

    @cached_property
    def _boxes(self) -> Array:
        return np.array([part.box for part in self._parts])

    @cached_property
    def outlines(self) -> list[Face]:
        """The faces of the bodies that differ from the medium, or else of all."""
        return [face for i in self._solids for face in self._parts[i].faces]

    @cached_property
    def interfaces(self) -> list[Patch]:
        """Where eps jumps. If the bodies are coaxial, each is a full ring, with v = phi / 2 pi."""
        return [patch for _, patches in self._painted for patch in patches]

    def interfaces_before(self, planes: Planes, rings: bool) -> Iterator[Patch]:
        """Those on the positive side of the planes; `rings` if these leave rings whole."""
        for sheet, patches in self._painted:
            if not planes.behind(sheet.box[0]):
                yield from patches
            elif patches and not planes.behind(sheet.box[1]):
                yield from self._without_slivers(self._trimmed(sheet, planes, rings))

    @cached_property
    def _painted(self) -> list[tuple[_Sheet, list[Patch]]]:
        self._refuse_lost_bodies()
        painted = self._paint()
        faces = [patch.face for _, patches in painted for patch in patches]
        reach = [boxes.around(batch) for batch in curves.samples(faces, 3, 5)]
        left = boxes.extents(boxes.around(np.array(reach))).max() / 2 if faces else self.size
        if left < _LEAST_REMNANT * self.size:
            raise ValueError(
                f"the lengths are too far apart: the holes leave {2 * left:.1g} of a body "
                f"that is {2 * self.size:.1g} across. Describe only the part that remains"
            )
        if left < self.size / 16:  # the probes must be fine beside what remains
            self.size = left
            painted = self._paint()
        return [(sheet, self._without_slivers(patches)) for sheet, patches in painted]

    def _without_slivers(self, patches: list[Patch]) -> list[Patch]:
        return [patch for patch in patches if patch.area() > _LEAST_AREA * self.size**2]

    def _paint(self) -> list[tuple[_Sheet, list[Patch]]]:
        return [(sheet, self._trimmed(sheet, None, self.coaxial)) for sheet in self._sheets()]

    def _refuse_lost_bodies(self) -> None:
        """A body far finer than the whole is lost, which is harmless only beside a bulkier one."""
        if not np.any(self._material):
            return
        extents = np.sort([boxes.extents(self._whole_parts[i].own_box) for i in self._solids])
        thinnest, middle, longest = extents.T / self.size
        lost = (thinnest < _NEAR) | (middle * longest < 100 * _LEAST_AREA)
        volumes = thinnest * middle * longest
        if lost.any() and volumes[lost].max() >= 1e-6 * volumes[~lost].max(initial=0):
            worst = np.flatnonzero(lost)[volumes[lost].argmax()]
            raise ValueError(
                f"the lengths are too far apart: {self._name(self._solids[worst])} is "
                f"{extents[worst, 0]:.1g} thick, and the whole is {2 * self.size:.1g} across. "
                "Only a hole, with the medium's eps, may be endless"
            )

    def _name(self, index: int) -> str:
        shape = type(self.bodies[index]).__name__
        return f"the {shape}" if len(self.bodies) == 1 else f"body {index}, a {shape},"

    def _sheets(self) -> list[_Sheet]:
        """The faces that can be interfaces."""
        owned = [(i, face) for i, part in enumerate(self._parts) for face in part.faces]
        owners = np.array([owner for owner, _ in owned])
        bounds = self._bounds([face for _, face in owned])
        crossing = self._crossing(owners, bounds)
        sheets = [
            _Sheet(owner, cropped, box[:, :3], tuple(sorted(others)))
            for (owner, face), box, others in zip(owned, bounds, crossing, strict=True)
            if (cropped := self._cropped(owner, face))
        ]
        return list(self._probed(sheets))

    def _bounds(self, faces: Sequence[Face]) -> Array:
        """Each face's range of x, y and z, and of two radii, which set nested faces apart."""
        centre, half = self._box.mean(axis=0), boxes.extents(self._box) / 2
        half = np.maximum(half, _NEAR * self.size)
        found = []
        for points in curves.samples(faces, 33, 5 if self.coaxial else 33):
            cylindrical = np.hypot(points[..., 0], points[..., 1])
            ellipsoidal = half.max() * np.linalg.norm((points - centre) / half, axis=-1)
            values = curves.vectors(*np.moveaxis(points, -1, 0), cylindrical, ellipsoidal)
            axes = (1,) if self.coaxial else (1, 2)  # five samples hold the extremes of a ring
            bulge = sum(abs(np.diff(values, 2, axis=axis)).max(axis=(1, 2)) for axis in axes)
            low, high = values.min(axis=(1, 2)) - bulge, values.max(axis=(1, 2)) + bulge
            found.append(np.stack([low, high], axis=1))
        return np.concatenate(found)

    def _crossing(self, owners: Array, bounds: Array) -> list[set[int]]:
        crossing: list[set[int]] = [set() for _ in owners]
        if len(self.bodies) > 1:
            padded = bounds + _NEAR * self.size * np.array([[-1], [1]])
            for i, j in boxes.overlapping(padded):
                faces, others = np.append(i, j), owners[np.append(j, i)]
                foreign = owners[faces] != others
                for face, other in np.unique([faces[foreign], others[foreign]], axis=1).T.tolist():
                    crossing[face].add(other)
        return crossing

    def _cropped(self, owner: int, face: Face) -> Face | None:
        """A body made of the medium counts only where there is matter to cut."""
        if self._material[owner + 1] or not np.any(self._material):
            return face
        along, across = curves.within(face, self._box)
        if not along.size:
            return None
        if boxes.extents(self._boxes[owner]).max() > _LARGEST * boxes.extents(self._box).max():
            raise ValueError(
                f"the lengths are too far apart: {self._name(owner)} is over a million times "
                "the size of what it cuts. Shrink it, or cut with a Box or a Cylinder"
            )
        across = np.array([0, 1]) if self.coaxial else across
        low, high = np.array([along.min(), across.min()]), np.array([along.max(), across.max()])
        return curves.cropped(face, low, high)

    def _probed(self, sheets: list[_Sheet]) -> Iterator[_Sheet]:
        """One point of each sheet tells all about the parts that do not cross it."""
        somewhere = np.array(0.4), np.array(0.3)
        sides = np.array([self._sides(sheet.face, *somewhere) for sheet in sheets])
        inside = np.zeros((len(self._parts), 2 * len(sheets)), bool)
        for index, rows in self._members(sides.reshape(-1, 3)):
            inside[index, rows] = True
        for sheet, holds in zip(sheets, np.split(inside, len(sheets), axis=1), strict=True):
            holders = set(np.flatnonzero(holds[:, 0]).tolist()) - {sheet.owner, *sheet.crossing}
            under = max(holders, default=-1)
            if under > sheet.owner:  # painted over
                continue
            sheet = replace(
                sheet, under=under, crossing=tuple(i for i in sheet.crossing if i > under)
            )
            # The faces of a user's shape may run on inside it.
            if not sheet.crossing and is_built_in(self.bodies[sheet.owner]):
                sheet = replace(
                    sheet, code=int(self._code(sheet, {sheet.owner: holds[sheet.owner]})[0])
                )
            yield sheet

    def _sides(self, face: Face, u: Array, v: Array) -> Array:
        """The points just behind and just in front of a face."""
        points, normals, _ = curves.frame(face, u, v)
        step = PROBE * self.size * normals
        return np.array([points - step, points + step])

    def _code(self, sheet: _Sheet, inside: dict[int, Array]) -> tuple[Array, Array]:
        """The materials on both sides as one number, from the parts that hold each side.

        It is -1 where eps does not jump, or where a later part has the same face. Returns the last
        part on either side too.
        """
        top, repeated = np.array(sheet.under), np.array(False)
        for index in sorted(inside):
            top = np.where(inside[index], index, top)
            if index > sheet.owner:
                repeated = repeated | (inside[index][0] != inside[index][1])
        back, front = self._material[top + 1]
        return np.where(
            (back == front) | repeated, -1, back * len(self.materials) + front
        ), top.max(axis=0)

    def _trimmed(self, sheet: _Sheet, planes: Planes | None, rings: bool) -> list[Patch]:
        def label(u: Array, v: Array) -> Array:
            if sheet.code is None:
                sides, parts = self._sides(sheet.face, u, v), (sheet.owner, *sheet.crossing)
                code, last = self._code(sheet, {i: self._parts[i].contains(sides) for i in parts})
                code += trimming.VARIANT * (last + 1)
            else:
                code = np.array(sheet.code)
            return np.where(planes.behind(sheet.face(u, v)), -1, code) if planes else code

        if sheet.code is not None and not planes:
            pieces = [(sheet.face, sheet.code)]
        else:
            trim = trimming.trim_along_u if rings else trimming.trim
            pieces = list(trim(sheet.face, trimming.Labelling(label, *self._hints(sheet))))
        eps, count = self.materials, len(self.materials)
        return [
            Patch(face, eps[code // count], eps[code % count], sheet.owner)
            for face, code in pieces
            if code >= 0
        ]

    def _hints(self, sheet: _Sheet) -> tuple[Array, Array]:
        """The u and v at which a part crosses that is too small for the trimming's own samples."""
        crossing = self._boxes[list(sheet.crossing)]
        if self.coaxial:  # a profile is sampled densely
            thin = boxes.extents(crossing).min(axis=1) < 0.05 * boxes.extents(sheet.box).max()
            crossing = crossing[thin]
        found = [curves.within(sheet.face, box) for box in crossing]
        u, v = (
            [cells[axis].mean(axis=1) for cells in found if np.diff(cells[axis]).sum() < 0.3]
            for axis in (0, 1)
        )
        return np.concatenate([[], *u]), np.concatenate([[], *v])

    def without_hidden_bodies(self) -> "Painting":
        """A body that leaves no trace must not spoil the axis."""
        shown = sorted({patch.owner for patch in self.interfaces})
        if self.coaxial or not 0 < len(shown) < len(self.bodies):
            return self
        leaner = Painting(tuple(self.bodies[i] for i in shown), self.medium)
        same = np.allclose(leaner._measures(), self._measures(), rtol=1e-6, atol=0)
        return leaner if same else self

    def _measures(self) -> Array:
        """∮ |[eps]| dA and ∫ (eps - 1) dV."""
        total = np.zeros(2, complex)
        for patch in self.interfaces:
            points, normals, area = patch.nodes(24, 24)
            volume = area @ np.sum(points * normals, axis=1) / 3
            total += abs(patch.jump) * area.sum(), patch.jump * volume
        return total


def _identity(body: Body) -> str:
    """A user's shape may keep its size anywhere, so it is known by what it does."""
    if is_built_in(body):
        return repr(body)
    faces = np.concatenate(list(curves.samples(body.faces(), 33, 33)))
    low, high = boxes.around(faces)
    inside = body.contains(*(low + (high - low) * evenly_scattered(4096)).T)
    digest = hashlib.sha256(faces.tobytes() + np.asarray(inside).tobytes()).hexdigest()
    return repr([complex(body.eps), np.array(body.center, float).tolist(), digest])


def _received(bodies: tuple[Body, ...], medium: float) -> Painting:
    return _first_equal(Painting(bodies, medium))


@lru_cache(maxsize=2)
def _first_equal(painting: Painting) -> Painting:
    """A worker gets the same painting with every task, and need paint it only once."""
    return painting
