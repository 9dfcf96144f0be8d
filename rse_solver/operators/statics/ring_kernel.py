"""The potential of a ring of charge σ ~ cos(m phi). A point (rho, z) is the number rho + i z."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ellipe, ellipkm1

from rse_solver.linalg.dense import slices
from rse_solver.support.arrays import Array

_COINCIDENT = 1e-32  # the least squared distance; the fine rule gives such a point no weight

# Q_(m - 1/2)(cosh η) falls as exp(-mη), while the rounding errors of its recurrence grow as
# exp(mη). At this mη the two meet, below 1e-8; further off, the ring is not felt.
_FELT = 18

_CACHED = 15_000  # pairs whose tables all stay in the processor's cache


class Kernels(NamedTuple):
    """The potential G, whose gradient is along (x - y) + radial e_rho."""

    potential: Array
    along: Array
    radial: Array


@dataclass(frozen=True)
class Pairs:
    """Targets x and rings y, with what the kernel needs for every m."""

    x: Array
    y: Array
    excess: Array  # chi - 1 = |x - y|² / (2 rho rho')
    q0: Array  # the toroidal functions Q_(m - 1/2)(chi) for m = 0 and 1
    q1: Array

    @classmethod
    def of(cls, x: Array, y: Array) -> "Pairs":
        excess = np.maximum(abs(x - y) ** 2, _COINCIDENT) / (2 * x.real * y.real)
        modulus = np.sqrt(2 / (2 + excess))
        q0 = modulus * ellipkm1(excess / (2 + excess))
        q1 = (1 + excess) * q0 - 2 / modulus * ellipe(modulus**2)
        return cls(x, y, excess, q0, q1)

    @classmethod
    def between_nodes(cls, x: Array, y: Array) -> "Pairs":
        """Of all x and all y, where these are the same nodes or their mirror images."""
        tables = np.empty((3, x.size, y.size))
        for rows in slices(x.size, _CACHED // y.size + 1):
            own = cls.of(x[rows, None], y[rows.start :])
            tables[:, rows, rows.start :] = own.excess, own.q0, own.q1
            tables[:, rows.start :, rows] = tables[:, rows, rows.start :].swapaxes(1, 2)
        return cls(x[:, None], np.broadcast_to(y, tables[0].shape), *tables)

    def in_pieces(self) -> Iterator[tuple[slice, "Pairs"]]:
        """A few rows at a time."""
        for rows in slices(len(self.excess), _CACHED // self.excess.shape[1] + 1):
            yield rows, Pairs(*(table[rows] for table in vars(self).values()))

    def kernels(self, m: int) -> Kernels:
        chi = 1 + self.excess
        felt = chi < np.cosh(_FELT / m) if m else True
        previous = self.q1 * felt  # as Q is even in m
        q = self.q0 * felt
        for j in range(m):
            previous *= (1 - 2 * j) / (2 * j + 1)
            previous += 4 * j / (2 * j + 1) * chi * q
            previous, q = q, previous
        product = self.x.real * self.y.real
        scale = 1 / (2 * np.pi * np.sqrt(product))
        slope = scale * (m - 0.5) * (chi * q - previous) / (self.excess * (2 + self.excess))
        radial = -(slope * self.excess + scale * q / 2) / self.x.real
        return Kernels(scale * q, slope / product, radial)

    def gradient(self, m: int) -> Array:
        """Of G cos(m phi), along rho, z and phi, without the factors in phi."""
        potential, along, radial = self.kernels(m)
        offset = self.x - self.y
        around = m * potential / self.x.real
        return np.array([along * offset.real + radial, along * offset.imag, around])
