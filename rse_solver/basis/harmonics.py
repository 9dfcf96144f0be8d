"""The real scalar and vector spherical harmonics of the paper's Appendix A.

A vector harmonic has the `kind` 1, 2 or 3, the degree l and the azimuthal index mu, which is m for
Y2 and Y3, and -m for Y1. Its (r, theta, phi) components are then a polar part times
(chi_mu, chi_mu, chi_-mu).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rse_solver.support.arrays import Array


def _legendre(orders: Array, count: int, theta: Array) -> Array:
    """The polar part of Y_lm, Eq. (A1), from l = m - 1 on: shape (count, m, angles).

    If m > 0 it is divided by sin theta.
    """
    m = orders[:, None]
    l = m + np.arange(count - 1)[:, None, None]
    steps = np.sqrt((l * l - m * m) / abs(4 * l * l - 1))
    norms = np.sqrt(np.cumprod(np.append(0.5, 1 + 0.5 / np.arange(1, orders.max() + 1))))
    table = np.empty((count, orders.size, theta.size), theta.dtype)
    table[0] = 0
    table[1] = norms[m] * np.sin(theta) ** np.maximum(m - 1, 0)
    cosine = np.cos(theta)
    for j in range(2, count):
        own = np.multiply(cosine, table[j - 1], out=table[j])
        own -= steps[j - 2] * table[j - 2]
        own *= 1 / steps[j - 1]
    return table


@dataclass(frozen=True)
class Mixed:
    """Harmonics that each have these shares of Y1, Y2 and Y3."""

    shares: Array
    l: Array
    mu: Array

    @classmethod
    def of(cls, kinds: Array, l: Array, mu: Array) -> "Mixed":
        return cls(np.eye(3)[:, kinds - 1], l, mu)

    def polar(self, theta: Array) -> Iterator[tuple[int, Array, Array]]:
        """Eqs. (A4) to (A7), for each mu: its rows, and their parts (rows, r theta phi, angles)."""
        if not self.l.size:
            return
        orders = np.union1d(abs(self.mu), np.arange(2) if 0 in self.mu else abs(self.mu))
        legendre = _legendre(orders, int((self.l - abs(self.mu)).max()) + 2, theta)
        sine = np.sin(theta)
        cosine = np.cos(theta)
        for mu in np.unique(self.mu).tolist():
            rows = np.flatnonzero(self.mu == mu)
            m = abs(mu)
            table = legendre[:, np.searchsorted(orders, m)]
            l = self.l[rows, None]
            own = table[self.l[rows] - m + 1]
            root = np.maximum(np.sqrt(l * (l + 1)), 1)
            y1, y2, y3 = self.shares[:, rows, None]
            # These two are the parts of r ∇Y / √(l (l + 1)).
            along_phi = mu / root * own
            if m:
                lower = np.sqrt((l * l - m * m) * (2 * l + 1) / (2 * l - 1))
                along_theta = l / root * own * cosine - lower / root * table[self.l[rows] - m]
                own *= sine
            else:
                along_theta = -legendre[self.l[rows], 1] * sine
            parts = np.empty((rows.size, 3, theta.size), theta.dtype)
            np.multiply(y3, own, out=parts[:, 0])
            np.add(y1 * along_phi, y2 * along_theta, out=parts[:, 1])
            np.add(y1 * along_theta, y2 * along_phi, out=parts[:, 2])
            yield mu, rows, parts

    def along(self, points: Array, directions: Array, azimuth: bool) -> Array:
        """Their components along directions[i, p] at points[p]: shape (i, harmonics, p).

        Without `azimuth`, the factor in phi is left out, as suits a ring.
        """
        _, theta, phi = spherical(points)
        own = np.einsum("pvx,ipx->ivp", unit_vectors(theta, phi), directions, order="C")
        result = np.empty((len(directions), self.l.size, theta.size))
        for mu, rows, parts in self.polar(theta):
            weights = own * azimuthal(mu, phi) if azimuth else own
            result[:, rows] = np.einsum("hvp,ivp->ihp", parts, weights)
        return result


def chi(m: int, phi: Array) -> Array:
    """Eq. (A2). It is real, so the norm of Eq. (A3) needs no conjugate."""
    if m == 0:
        return np.full(np.shape(phi), (2 * np.pi) ** -0.5)
    return (np.cos(m * phi) if m > 0 else np.sin(m * phi)) / np.sqrt(np.pi)


def azimuthal(mu: int, phi: Array) -> Array:
    """The factors in phi of the (r, theta, phi) components."""
    return np.array([chi(mu, phi), chi(mu, phi), chi(-mu, phi)])


def spherical(points: Array) -> tuple[Array, Array, Array]:
    """(r, theta, phi) of Cartesian points."""
    x, y, z = points.T
    return np.linalg.norm(points, axis=1), np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)


def unit_vectors(theta: Array, phi: Array) -> Array:
    """Shape (points, r theta phi, x y z)."""
    outward = [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    southward = [np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)]
    eastward = [-np.sin(phi), np.cos(phi), np.zeros_like(theta)]
    return np.moveaxis(np.array([outward, southward, eastward]), -1, 0)


def vector_harmonic(kind: int, l: int, m: int, theta: Array, phi: Array) -> Array:
    """Y1, Y2 or Y3 in its (r, theta, phi) components: shape (3, angles)."""
    mu = -m if kind == 1 else m
    return local(np.array([kind]), np.array([l]), np.array([mu]), theta, phi)[..., 0].T


def local(kinds: Array, l: Array, mu: Array, theta: Array, phi: Array) -> Array:
    """Vector harmonics with any mu, at complex theta too: (angles, r theta phi, harmonics)."""
    table = np.empty((theta.size, 3, l.size), theta.dtype)
    for index, rows, parts in Mixed.of(kinds, l, mu).polar(theta):
        table[..., rows] = (parts * azimuthal(index, phi)).T
    return table


def cartesian(kinds: Array, l: Array, mu: Array, theta: Array, phi: Array) -> Array:
    """The same in the components x, y and z."""
    return unit_vectors(theta, phi).swapaxes(1, 2) @ local(kinds, l, mu, theta, phi)
