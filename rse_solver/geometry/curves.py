"""Curves and faces: smooth maps from the unit interval or square, whose last axis is space.

They are differentiated by a complex step, so they must accept complex parameters.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rse_solver.linalg.quadrature import gauss
from rse_solver.support.arrays import TINY, Array, Matrix

Curve = Callable[[Array], Array]  # t -> (rho, z)
Face = Callable[[Array, Array], Array]  # (u, v) -> (x, y, z)

SAMPLES = 33  # along each parameter: enough for the outline of a smooth face, and with a middle
COMPLEX_STEP = 1e-30  # it suffers no cancellation, so it can be far below rounding


class Nodes(NamedTuple):
    points: Array
    normals: Array
    area: Array


def vectors(*components: Array | float) -> Array:
    return np.stack(np.broadcast_arrays(*components), axis=-1)


def grid(along: int, across: int) -> tuple[Array, ...]:
    """Uniform u and v, from 0 to 1."""
    return np.meshgrid(np.linspace(0, 1, along), np.linspace(0, 1, across), indexing="ij")


def half_ellipse(width: float, height: float, rho: float = 0.0) -> Curve:
    """With these half axes about (rho, 0), from the top down."""
    return lambda t: vectors(rho + width * np.sin(np.pi * t), height * np.cos(np.pi * t))


def revolve(curve: Curve, start: float = 0.0, end: float = 2 * np.pi) -> Face:
    def face(u: Array, v: Array) -> Array:
        point = curve(u)
        phi = start + (end - start) * v
        return vectors(point[..., 0] * np.cos(phi), point[..., 0] * np.sin(phi), point[..., 1])

    return face


def parallelogram(corner: Array, along: Array, across: Array) -> Face:
    return lambda u, v: np.asarray(corner + u[..., None] * along + v[..., None] * across)


def moved(face: Face, scale: Array | float, shift: Array | float = 0.0) -> Face:
    return lambda u, v: np.asarray(face(u, v) * scale + shift)


def turned(face: Face, matrix: Array) -> Face:
    return lambda u, v: face(u, v) @ matrix.T


def cropped(face: Face, low: Array, high: Array) -> Face:
    """The part between two corners (u, v)."""
    return lambda u, v: face(low[0] + (high[0] - low[0]) * u, low[1] + (high[1] - low[1]) * v)


def axes_rolled(face: Face, steps: int) -> Face:
    """Turned so that each axis goes to the one `steps` further along x, y, z."""
    return lambda u, v: np.roll(face(u, v), steps, axis=-1)


def frame(face: Face, u: Array, v: Array) -> Nodes:
    """Points, unit normals and the area per du dv."""
    stepped = face(u + 1j * COMPLEX_STEP, v)
    along = stepped.imag / COMPLEX_STEP
    across = face(u, v + 1j * COMPLEX_STEP).imag / COMPLEX_STEP
    normals = np.cross(along, across)
    area = np.linalg.norm(normals, axis=-1)
    return Nodes(stepped.real, normals / np.maximum(area, TINY)[..., None], area)


@dataclass(frozen=True)
class Patch:
    """A smooth piece of interface, with the regions behind and in front of its normal."""

    face: Face
    back: int
    front: int
    owner: int = 0  # the body whose face it is

    @cached_property
    def lengths(self) -> Array:
        """Its extents along u and v, at the greatest speed of each."""
        points = self.face(*grid(SAMPLES, SAMPLES))
        steps = [np.linalg.norm(np.diff(points, axis=axis), axis=-1).max() for axis in (0, 1)]
        return (SAMPLES - 1) * np.array(steps)

    def borders(self, region: int) -> bool:
        return region in (self.back, self.front)

    def mapped(self, matrix: Matrix | None) -> "Patch":
        """By a linear map that keeps the orientation, if one is given."""
        return self if matrix is None else replace(self, face=turned(self.face, np.array(matrix)))

    def nodes(self, along: int, across: int) -> Nodes:
        """A product Gauss rule."""
        u, du = gauss(along)
        v, dv = gauss(across)
        points, normals, area = frame(self.face, *np.meshgrid(u, v, indexing="ij"))
        return Nodes(
            points.reshape(-1, 3), normals.reshape(-1, 3), (area * np.outer(du, dv)).ravel()
        )
