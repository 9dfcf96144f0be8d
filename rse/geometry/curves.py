"""Curves and faces: smooth maps from the unit interval or square, whose last axis is space.

They are differentiated by a complex step, so they must accept complex parameters.
"""

from collections.abc import Callable, Sequence

import numpy as np

from rse.support.arrays import Array

Curve = Callable[[Array], Array]  # t -> (rho, z)
Face = Callable[[Array, Array], Array]  # (u, v) -> (x, y, z)
Polygon = Sequence[Sequence[float]]


def vectors(*components: Array | float) -> Array:
    return np.stack(np.broadcast_arrays(*components), axis=-1)


def segment(start: Sequence[float], end: Sequence[float]) -> Curve:
    return lambda t: np.asarray(start + t[..., None] * np.subtract(end, start))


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


def frame(face: Face, u: Array, v: Array) -> tuple[Array, Array, Array]:
    """Points, unit normals and the area per du dv."""
    stepped = face(u + 1e-30j, v)
    normals = np.cross(stepped.imag * 1e30, face(u, v + 1e-30j).imag * 1e30)
    area = np.linalg.norm(normals, axis=-1)
    return stepped.real, normals / np.maximum(area, 1e-300)[..., None], area


def sides(polygon: Polygon) -> list[tuple[Sequence[float], Sequence[float]]]:
    return list(zip(polygon, [*polygon[1:], polygon[0]], strict=True))


def encloses(polygon: Polygon, rho: Array, z: Array) -> Array:
    """Whether a ray from each point away from the axis crosses an odd number of sides."""
    inside = np.zeros(rho.shape, bool)
    for (rho0, z0), (rho1, z1) in sides(polygon):
        if z0 != z1:
            inside ^= ((z0 > z) != (z1 > z)) & (rho < rho0 + (z - z0) * (rho1 - rho0) / (z1 - z0))
    return inside


def crosses_itself(polygon: Polygon) -> bool:
    """Whether two sides that are not neighbours meet, or two neighbours fold onto each other."""
    start = np.asarray(polygon) @ [1, 1j]
    step = np.roll(start, -1) - start
    # Both ends of side j, in the frame in which side i runs from 0 to 1.
    a, b = ((end - start[:, None]) / step[:, None] for end in (start, start + step))
    in_line = (abs(a.imag) < 1e-12) & (abs(b.imag) < 1e-12)
    overlap = np.minimum(np.maximum(a.real, b.real), 1) - np.maximum(np.minimum(a.real, b.real), 0)
    straddles = (a.imag * b.imag <= 0) & ~in_line
    offset = np.subtract.outer(*2 * [np.arange(len(start))]) % len(start)
    apart = (offset > 1) & (offset < len(start) - 1)
    folded = in_line & (overlap > 1e-12) & (offset > 0)
    return bool(np.any(folded | (straddles & straddles.T & apart)))


def cropped(face: Face, low: Array, high: Array) -> Face:
    """The part between two corners (u, v)."""
    return lambda u, v: face(low[0] + (high[0] - low[0]) * u, low[1] + (high[1] - low[1]) * v)


def bounding_box(faces: Sequence[Face]) -> Array:
    """Its lowest and highest corner, with room for the bulge between samples."""
    points = np.concatenate([face(*np.meshgrid(*2 * [np.linspace(0, 1, 33)])) for face in faces])
    low, high = points.min(axis=(0, 1)), points.max(axis=(0, 1))
    return np.array([low, high]) + np.outer([-0.02, 0.02], high - low)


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
