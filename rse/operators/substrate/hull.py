"""Polynomial fields that stand in for the beams, within the hull of a body.

A beam grows without bound below the substrate's surface, where the basis sphere may reach. So it is
replaced by its projection on polynomials without divergence, which are tame all over that sphere.
The hull is the smallest upright cylinder about the body, as far as that lies within the sphere.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rse.basis import polynomials
from rse.basis.channels import Basis
from rse.basis.symmetry import Block
from rse.geometry import curves
from rse.geometry.scene import Scene
from rse.linalg.dense import times
from rse.linalg.quadrature import cardinal, gauss
from rse.operators.substrate import beams
from rse.support.arrays import Array
from rse.support.memo import shared

# A combination with less of its square within the hull is left out: it would magnify the error of
# the overlap integrals, which is about this, beyond its own size.
_LEAST_SHARE = 1e-9
_SPARE_NODES = 2
_SAMPLES = 9  # along each parameter of a patch, for the body's girth


class Extent(NamedTuple):
    """In the scene's units, with heights from the substrate's surface."""

    radius: float
    bottom: float
    top: float


@shared(4)
def extent(scene: Scene) -> Extent:
    u, v = curves.grid(_SAMPLES, 1 if scene.axisymmetric else _SAMPLES)
    girth = max(np.hypot(*patch.face(u, v).T[:2]).max() for patch in scene.interfaces())
    down, up = (scene.farthest(np.array([0, 0, side])) for side in (-1.0, 1.0))
    return Extent(float(girth), max(-down - scene.floor, 0), up - scene.floor)


@dataclass(frozen=True)
class Overlaps:
    """Of some fields with the beams of each q, before the sum over z: shape (fields, z, q) each."""

    heights: Array
    q: Array
    te: Array
    level: Array  # with (J', mu J / x, 0)
    upright: Array  # with (0, 0, J)

    def __getitem__(self, index: int) -> "Overlaps":
        own = slice(index, index + 1)
        return replace(self, te=self.te[own], level=self.level[own], upright=self.upright[own])

    def combined(self, columns: Array) -> "Overlaps":
        def of(table: Array) -> Array:
            return times(columns.T, table.reshape(len(table), -1)).reshape(-1, *table.shape[1:])

        return replace(self, te=of(self.te), level=of(self.level), upright=of(self.upright))

    def with_beams(self, normal: Array) -> tuple[Array, Array]:
        """With the TE beams of this k_z, and with k times the TM beams: (fields, q) each."""
        rise = np.exp(1j * np.outer(self.heights, normal))
        te, level, upright = (
            np.einsum("fzq,zq->fq", own, rise) for own in (self.te, self.level, self.upright)
        )
        return te, 1j * normal * level + self.q * upright


class Hull:
    """For one mu. The columns of `fields` are orthonormal combinations of the polynomials."""

    def __init__(self, scene: Scene, block: Block, degree: int, top: int) -> None:
        self.mu = block.m or 0
        self.extent = extent(scene)
        basis = polynomials.solenoidal(block, degree, top)
        count = degree + _SPARE_NODES
        self._heights, dz = gauss(count, self.extent.bottom, self.extent.top)
        z = self._heights[:, None] + scene.floor
        rim = np.minimum(self.extent.radius, np.sqrt(1 - z * z))
        t, dt = gauss(count)
        self._radii = self.extent.radius * t
        self._to_radii = cardinal(count, rim * t / self.extent.radius)
        self._root_volume = np.sqrt(rim**2 * t * dt * dz[:, None])

        points = curves.vectors(rim * t, 0, z).reshape(-1, 3)
        axes = np.broadcast_to(np.eye(3)[:, None], (3, *points.shape))
        values = basis.trace(points, axes, azimuth=False) * self._root_volume.ravel()
        values = values.swapaxes(0, 1).reshape(basis.size, -1)
        shares, combinations = np.linalg.eigh(values @ values.T)
        kept = shares > _LEAST_SHARE
        self.fields = combinations[:, kept] / np.sqrt(shares[kept])
        self._values = values

    @cached_property
    def _on_grid(self) -> Array:
        """Their weights for a beam's values on a product grid: (rho phi z, fields, z, radii)."""
        values = (self.fields.T @ self._values).reshape(-1, 3, *self._root_volume.shape)
        by_height = (values * self._root_volume).transpose(1, 2, 0, 3)
        return (by_height @ self._to_radii).swapaxes(1, 2).copy()

    def overlaps(self, q: Array) -> Overlaps:
        value, slope, around = beams.profiles(self.mu, self._radii, q)
        outward, sideways, upward = self._on_grid
        level = np.concatenate([outward, sideways], axis=-1)

        def summed(weights: Array, *profiles: Array) -> Array:
            flat = weights.reshape(-1, weights.shape[-1])
            return times(flat, np.vstack(profiles)).reshape(*weights.shape[:2], -1)

        te = summed(level, around, slope)
        return Overlaps(self._heights, q, te, summed(level, slope, around), summed(upward, value))


@dataclass(frozen=True)
class Polynomials:
    """Those of a block, with a `Hull` for each of their mu."""

    scene: Scene
    block: Block
    degree: int
    top: int  # their highest l

    @cached_property
    def basis(self) -> Basis:
        return polynomials.solenoidal(self.block, self.degree, self.top)

    @cached_property
    def hulls(self) -> list[tuple[Array, Hull]]:
        """Each with its rows of the basis."""
        mus = np.concatenate([[], *(np.repeat(own.mus, len(own.family)) for own in self.basis)])
        return [
            (np.flatnonzero(mus == mu), Hull(self.scene, replace(self.block, m=mu), *self._sizes))
            for mu in self.basis.by_mu
        ]

    @property
    def _sizes(self) -> tuple[int, int]:
        return self.degree, self.top
