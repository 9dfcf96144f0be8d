"""The real scalar and vector spherical harmonics of the paper's Appendix A.

Each vector harmonic is a polar part times (chi_mu, chi_mu, chi_-mu) in its (r, theta, phi)
components, where its order mu is m for Y2 and Y3, and -m for Y1.
"""

import numpy as np

from rse.support.arrays import Array


def _over_sine(top: int, m: int, theta: Array) -> Array:
    """Normalised P_l^m (divided by sin theta if m > 0) for l = 0 ... top; no (-1)^m."""
    table, cosine = np.zeros((top + 2, theta.size)), np.cos(theta)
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
    """The polar parts of Y_(kinds[i], l[i]) of one order: shape (harmonics, 3, angles)."""
    m, top, degree = abs(mu), int(l.max()), l[:, None]
    table = _over_sine(top, m, theta)
    root = np.sqrt(degree * (degree + 1))
    if m:
        value = table[l] * np.sin(theta)
        lower = np.sqrt((degree**2 - m * m) * (2 * degree + 1) / (2 * degree - 1))
        slope = degree * np.cos(theta) * table[l] - lower * table[l - 1]
    else:
        value, slope = table[l], -root * _over_sine(top, 1, theta)[l] * np.sin(theta)
    slope, twist = slope / np.maximum(root, 1), mu * table[l] / np.maximum(root, 1)
    one, two, three = (kinds[:, None] == kind for kind in (1, 2, 3))
    return np.stack([three * value, one * twist + two * slope, one * slope + two * twist], axis=1)


def chi(m: int, phi: Array) -> Array:
    if m == 0:
        return np.full(np.shape(phi), (2 * np.pi) ** -0.5)
    return (np.cos(m * phi) if m > 0 else np.sin(m * phi)) / np.sqrt(np.pi)


def azimuthal(mu: int, phi: Array) -> Array:
    return np.array([chi(mu, phi), chi(mu, phi), chi(-mu, phi)])


def spherical(points: Array) -> tuple[Array, Array, Array]:
    """(r, theta, phi) of Cartesian points."""
    x, y, z = points.T
    return np.linalg.norm(points, axis=1), np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)


def unit_vectors(theta: Array, phi: Array) -> Array:
    """Shape (points, r theta phi, x y z)."""
    ct, st, cp, sp = np.cos(theta), np.sin(theta), np.cos(phi), np.sin(phi)
    rows = [[st * cp, st * sp, ct], [ct * cp, ct * sp, -st], [-sp, cp, 0 * ct]]
    return np.moveaxis(np.array(rows), -1, 0)


def vector_harmonic(kind: int, l: int, m: int, theta: Array, phi: Array) -> Array:
    """Y_1, Y_2 or Y_3 in its (r, theta, phi) components: shape (3, angles)."""
    mu = -m if kind == 1 else m
    return polar(np.array([kind]), np.array([l]), mu, theta)[0] * azimuthal(mu, phi)


def cartesian(kinds: Array, l: Array, mu: Array, theta: Array, phi: Array) -> Array:
    """Vector harmonics of any orders: shape (angles, x y z, harmonics)."""
    local = np.empty((theta.size, 3, l.size))
    for order in np.unique(mu):
        own = mu == order
        local[..., own] = (polar(kinds[own], l[own], order, theta) * azimuthal(order, phi)).T
    return unit_vectors(theta, phi).swapaxes(1, 2) @ local
