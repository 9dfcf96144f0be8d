"""Polynomial fields that stand in for the beams, within the hull of a body.

A beam grows without bound below the substrate's surface, where the basis sphere may reach. So it is
replaced by its projection on polynomials without divergence, which are tame all over that sphere.
The hull is the smallest upright cylinder about the body, as far as that lies within the sphere.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rse_solver.basis import polynomials
from rse_solver.basis.channels import Basis
from rse_solver.basis.symmetry import Block
from rse_solver.geometry import curves
from rse_solver.geometry.scene import Scene
from rse_solver.linalg.dense import times
from rse_solver.linalg.quadrature import cardinal, gauss
from rse_solver.operators.substrate import beams
from rse_solver.support.arrays import Array
from rse_solver.support.memo import shared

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
    highest = scene.farthest(np.array([0, 0, 1.0]))
    return Extent(float(girth), scene.lowest - scene.floor, highest - scene.floor)


@dataclass(frozen=True)
class Overlaps:
    """Of some fields with the beams of each q, before the sum over z: (q, 3, fields, z).

    The three are those with the TE beam, with (J', mu J / x, 0), and with (0, 0, J).
    """

    heights: Array
    q: Array
    table: Array

    def __getitem__(self, index: int) -> "Overlaps":
        return replace(self, table=self.table[:, :, index : index + 1])

    def combined(self, columns: Array) -> "Overlaps":
        return replace(self, table=times(columns.T, self.table))

    def with_beams(self, normal: Array) -> tuple[Array, Array]:
        """With the TE beams of this k_z, and with k times the TM beams: (fields, q) each."""
        rise = np.exp(1j * np.outer(normal, self.heights))
        sums = self.table.reshape(self.q.size, -1, self.heights.size) @ rise[..., None]
        te, level, upright = sums.reshape(self.q.size, 3, -1).transpose(1, 2, 0)
        return te, 1j * normal * level + self.q * upright


class Hull:
    """For one mu. The columns of `fields` are orthonormal combinations of the polynomials."""

    def __init__(self, scene: Scene, block: Block, degree: int, top: int, last_beam: float) -> None:
        self.mu = block.m or 0
        radius, low, high = extent(scene)
        basis = polynomials.solenoidal(block, degree, top)
        count = (
            int(max(degree, (degree + last_beam * max(radius, high - low) / 2) / 2)) + _SPARE_NODES
        )
        self._heights, dz = gauss(count, low, high)
        z = self._heights[:, None] + scene.floor
        rim = np.minimum(radius, np.sqrt(1 - z * z))
        t, dt = gauss(count)
        self._radii = radius * t
        root_volume = np.sqrt(rim**2 * t * dt * dz[:, None])

        points = curves.vectors(rim * t, 0, z).reshape(-1, 3)
        axes = np.broadcast_to(np.eye(3)[:, None], (3, *points.shape))
        values = basis.trace(points, axes, azimuth=False) * root_volume.ravel()
        values = values.swapaxes(0, 1).reshape(basis.size, -1)
        shares, combinations = np.linalg.eigh(values @ values.T)
        kept = shares > _LEAST_SHARE
        self.fields = combinations[:, kept] / np.sqrt(shares[kept])

        # Their weights for a beam's values on a product grid: (rho phi z, radii, fields and z).
        by_height = (self.fields.T @ values).reshape(-1, 3, count, count) * root_volume
        on_grid = by_height.transpose(1, 2, 0, 3) @ cardinal(count, rim * t / radius)
        self._weights = on_grid.transpose(0, 3, 2, 1).reshape(3, count, -1)

    def overlaps(self, q: Array, columns: Array | None = None) -> Overlaps:
        """Of its fields, or of these combinations of them."""
        weights = self._weights
        if columns is not None:
            by_field = weights.reshape(3, self._radii.size, -1, self._heights.size)
            weights = (columns.T @ by_field).reshape(3, self._radii.size, -1)
        value, slope, around = (own.T for own in beams.profiles(self.mu, self._radii, q))
        level = np.concatenate(weights[:2])
        pairs = [(np.hstack([around, slope]), level), (np.hstack([slope, around]), level)]
        table = np.empty((q.size, 3, level.shape[1]), complex)
        for kind, (profile, own) in enumerate([*pairs, (value, weights[2])]):
            table[:, kind] = times(own.T, profile.T).T
        return Overlaps(self._heights, q, table.reshape(q.size, 3, -1, self._heights.size))


@dataclass(frozen=True)
class Polynomials:
    """Those of a block, with a `Hull` for each of their mu."""

    scene: Scene
    block: Block
    degree: int
    top: int  # their highest l
    last_beam: float  # its q

    @cached_property
    def basis(self) -> Basis:
        return polynomials.solenoidal(self.block, self.degree, self.top)

    @cached_property
    def hulls(self) -> list[tuple[Array, Hull]]:
        """Each with its rows of the basis."""
        mus = np.concatenate([[], *(np.repeat(own.mus, len(own.family)) for own in self.basis)])
        sizes = self.degree, self.top, self.last_beam
        return [
            (np.flatnonzero(mus == mu), Hull(self.scene, replace(self.block, m=mu), *sizes))
            for mu in self.basis.by_mu
        ]
