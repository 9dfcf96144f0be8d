"""Overlaps of two families of the same l over a ball, in closed form (Lommel's integrals)."""

import numpy as np

from rse.basis.states import Family
from rse.support.arrays import Array


def overlap(rows: Family, columns: Family, radius: float) -> Array:
    """∫ E_i · E_j over r < radius, for the real functions."""
    if rows.kind == "static" and columns.kind != "static":
        return overlap(columns, rows, radius).T
    f, df = rows.scalar(np.array([radius]))
    g, dg = columns.scalar(np.array([radius])).swapaxes(1, 2)
    if rows.kind != columns.kind:  # a TM state has no divergence, which leaves a surface term
        return -np.sqrt(rows.l * (rows.l + 1)) * radius * rows.real(f) * g
    q = rows.q[:, None]
    direct = _states(rows, radius, q, f, df, columns.q, g, dg)
    if rows.kind == "static":
        return direct
    mirrored = _states(rows, radius, q, f, df, columns.q.conj(), g.conj(), dg.conj())
    a, b, pairs = rows.projection[:, None], columns.projection, np.ix_(rows.parent, columns.parent)
    return (a * (b * direct[pairs] + b.conj() * mirrored[pairs])).real / 2


def _states(
    family: Family, r: float, q: Array, f: Array, df: Array, p: Array, g: Array, dg: Array
) -> Array:
    """The same for the complex states with scalars f (wave number q) and g (wave number p)."""
    gap = q * q - p * p
    i, j = np.nonzero(abs(gap) <= 1e-5 * (abs(q) + abs(p)))
    gap[i, j] = 1
    lommel = r * r * (f * dg - df * g) / gap  # ∫ f g r² dr
    # Where q = p the limit holds; written symmetrically, its error is of second order.
    u, du, v, dv = f[i, 0], df[i, 0], g[0, j], dg[0, j]
    square, barrier = (q[i, 0] ** 2 + p[j] ** 2) / 2, family.l * (family.l + 1) / r**2
    limit = du * dv + (u * dv + du * v) / (2 * r) + (square - barrier) * u * v
    lommel[i, j] = r**3 / 2 * limit / np.where(square, square, 1)
    if family.kind == "TE":
        return lommel
    lommel *= p * p
    lommel += r * f * (r * dg + (family.kind == "TM") * g)
    return lommel
