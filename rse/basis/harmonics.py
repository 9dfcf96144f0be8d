"""The real scalar and vector spherical harmonics of the paper's Appendix A.

A vector harmonic has the `kind` 1, 2 or 3, the degree l and the azimuthal index mu, which is m for
Y2 and Y3, and -m for Y1. Its (r, theta, phi) components are then a polar part times
(chi_mu, chi_mu, chi_-mu).
"""

import numpy as np

from rse.support.arrays import Array


def _legendre(top: int, m: int, theta: Array) -> Array:
    """The polar part of Y_lm, Eq. (A1), for l = 0 ... top. If m > 0 it is divided by sin theta."""
    table = np.zeros((top + 2, theta.size), theta.dtype)  # the last row stands for l = -1
    cosine = np.cos(theta)
    if m <= top:
        norm = np.sqrt(np.prod(1 + 0.5 / np.arange(1, m + 1)) / 2)
        table[m] = norm * np.sin(theta) ** max(m - 1, 0)
    previous = 0.0
    for l in range(m + 1, top + 1):
        step = ((l * l - m * m) / (4 * l * l - 1)) ** 0.5
        table[l] = (cosine * table[l - 1] - previous * table[l - 2]) / step
        previous = step
    return table[:-1]


def polar(kinds: Array, l: Array, mu: int, theta: Array) -> Array:
    """The polar parts of Y1, Y2 and Y3, Eqs. (A4) to (A7): shape (harmonics, 3, angles)."""
    m = abs(mu)
    top = int(l.max())
    degree = l[:, None]
    table = _legendre(top, m, theta)
    root = np.sqrt(degree * (degree + 1))
    if m:
        value = table[l] * np.sin(theta)
        lower = np.sqrt((degree**2 - m * m) * (2 * degree + 1) / (2 * degree - 1))
        slope = degree * np.cos(theta) * table[l] - lower * table[l - 1]
    else:
        value = table[l]
        slope = -root * _legendre(top, 1, theta)[l] * np.sin(theta)
    along_theta = slope / np.maximum(root, 1)  # the two parts of r ∇Y / √(l (l + 1))
    along_phi = mu * table[l] / np.maximum(root, 1)
    is_y1, is_y2, is_y3 = (kinds[:, None] == kind for kind in (1, 2, 3))
    components = [
        is_y3 * value,
        is_y1 * along_phi + is_y2 * along_theta,
        is_y1 * along_theta + is_y2 * along_phi,
    ]
    return np.stack(components, axis=1)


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
    return polar(np.array([kind]), np.array([l]), mu, theta)[0] * azimuthal(mu, phi)


def local(kinds: Array, l: Array, mu: Array, theta: Array, phi: Array) -> Array:
    """Vector harmonics with any mu, at complex theta too: (angles, r theta phi, harmonics)."""
    table = np.empty((theta.size, 3, l.size), theta.dtype)
    for index in np.unique(mu):
        own = mu == index
        table[..., own] = (polar(kinds[own], l[own], index, theta) * azimuthal(index, phi)).T
    return table


def cartesian(kinds: Array, l: Array, mu: Array, theta: Array, phi: Array) -> Array:
    """The same in the components x, y and z."""
    return unit_vectors(theta, phi).swapaxes(1, 2) @ local(kinds, l, mu, theta, phi)
