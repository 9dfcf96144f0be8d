"""Curves and faces: smooth maps from the unit interval or square, whose last axis is space.

They are differentiated by a complex step, so they must accept complex parameters.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rse.support.arrays import Array, gauss

Curve = Callable[[Array], Array]  # t -> (rho, z)
Face = Callable[[Array, Array], Array]  # (u, v) -> (x, y, z)


def vectors(*components: Array | float) -> Array:
    return np.stack(np.broadcast_arrays(*components), axis=-1)


def segment(start: Array, end: Array) -> Curve:
    return lambda t: start + t[..., None] * (end - start)


def ellipse(width: float, height: float, rho: float = 0.0, turn: float = np.pi) -> Curve:
    """An arc with these half axes about (rho, 0), from the top down."""
    return lambda t: vectors(rho + width * np.sin(turn * t), height * np.cos(turn * t))


def revolve(curve: Curve, start: float = 0.0, end: float = 2 * np.pi) -> Face:
    def face(u: Array, v: Array) -> Array:
        point, phi = curve(u), start + (end - start) * v
        return vectors(point[..., 0] * np.cos(phi), point[..., 0] * np.sin(phi), point[..., 1])

    return face


def parallelogram(corner: Array, along: Array, across: Array) -> Face:
    return lambda u, v: np.asarray(corner + u[..., None] * along + v[..., None] * across)


def moved(face: Face, scale: Array | float, shift: Array | float = 0.0) -> Face:
    return lambda u, v: np.asarray(face(u, v) * scale + shift)


def axes_rolled(face: Face, steps: int) -> Face:
    """Turned so that each axis goes to the one `steps` further along x, y, z."""
    return lambda u, v: np.roll(face(u, v), steps, axis=-1)


def frame(face: Face, u: Array, v: Array) -> tuple[Array, Array, Array]:
    """Points, unit normals and the area per du dv."""
    stepped = face(u + 1e-30j, v)
    normals = np.cross(stepped.imag * 1e30, face(u, v + 1e-30j).imag * 1e30)
    area = np.linalg.norm(normals, axis=-1)
    return stepped.real, normals / np.maximum(area, 1e-300)[..., None], area


@dataclass(frozen=True)
class Patch:
    """A smooth piece of interface, with the permittivity behind and in front of its normal."""

    face: Face
    back: complex
    front: complex
    owner: int = 0  # the body whose face it is

    @property
    def jump(self) -> complex:
        return self.back - self.front

    @cached_property
    def lengths(self) -> Array:
        """Its extents along u and v, at the greatest speed of each."""
        points = self.face(*_grid(33, 33))
        return np.array(
            [32 * np.linalg.norm(np.diff(points, axis=i), axis=-1).max() for i in (0, 1)]
        )

    def nodes(self, along: int, across: int) -> tuple[Array, Array, Array]:
        """Points, normals and weights of a product Gauss rule."""
        (u, du), (v, dv) = gauss(along), gauss(across)
        points, normals, area = frame(self.face, *np.meshgrid(u, v, indexing="ij"))
        return points.reshape(-1, 3), normals.reshape(-1, 3), (area * np.outer(du, dv)).ravel()

    def area(self) -> float:
        """Roughly."""
        return float(self.nodes(4, 4)[2].sum())


def _grid(along: int, across: int) -> tuple[Array, ...]:
    return np.meshgrid(np.linspace(0, 1, along), np.linspace(0, 1, across), indexing="ij")


def samples(faces: Sequence[Face], along: int, across: int) -> Iterator[Array]:
    """Points on a uniform grid, for a batch of faces at a time: shape (faces, u, v, 3)."""
    u, v = _grid(along, across)
    batch = 100_000 // u.size
    for start in range(0, len(faces), batch):
        yield np.array([face(u, v) for face in faces[start : start + batch]], float)


def maximum(faces: Sequence[Face], function: Callable[[Array], Array], across: int) -> float:
    """Of a smooth function of the points. Only faces that may beat the best sample are searched."""
    sampled, possible = [], []
    for values in map(function, samples(faces, 33, across)):
        dips = [-np.diff(values, 2, axis=axis) for axis in (1, 2)]
        sampled.extend(values.max(axis=(1, 2)))
        bulge = sum(dip.max(axis=(1, 2), initial=0) for dip in dips)
        possible.extend(values.max(axis=(1, 2)) + bulge)
    best = max(sampled)
    for index in np.argsort(possible)[::-1]:
        if possible[index] > best + 1e-14 * abs(best):
            best = max(best, _zoomed_maximum(faces[index], function))
    return float(best)


def _zoomed_maximum(face: Face, function: Callable[[Array], Array]) -> float:
    u = v = np.linspace(0, 1, 33)
    for _ in range(6):
        values = function(face(*np.meshgrid(u, v, indexing="ij")))
        i, j = divmod(int(values.argmax()), 33)
        u = np.linspace(u[max(i - 1, 0)], u[min(i + 1, 32)], 33)
        v = np.linspace(v[max(j - 1, 0)], v[min(j + 1, 32)], 33)
    return float(values.max())


def cropped(face: Face, low: Array, high: Array) -> Face:
    """The part between two corners (u, v)."""
    return lambda u, v: face(low[0] + (high[0] - low[0]) * u, low[1] + (high[1] - low[1]) * v)


def within(face: Face, box: Array) -> list[Array]:
    """Intervals of u and of v, a few dozen each, outside which the face misses the box."""
    cells = 2 * [np.column_stack([np.arange(32), np.arange(1, 33)]) / 32]
    for _ in range(30):
        u, v = (vectors(cell[:, 0], cell.mean(axis=1), cell[:, 1]) for cell in cells)
        points = face(*np.broadcast_arrays(u[:, None, :, None], v[:, None]))
        low, high = points.min(axis=(2, 3)), points.max(axis=(2, 3))
        bulge = 0.1 * (high - low)
        hits = np.all((low - bulge <= box[1]) & (high + bulge >= box[0]), axis=-1)
        cells = [cells[0][hits.any(axis=1)], cells[1][hits.any(axis=0)]]
        if not hits.any() or min(map(len, cells)) >= 12:
            break
        cells = [cell if len(cell) >= 24 else _halved(cell) for cell in cells]
    return cells


def _halved(cells: Array) -> Array:
    middle = cells.mean(axis=1)
    return vectors(cells[:, 0], middle, middle, cells[:, 1]).reshape(-1, 2)
