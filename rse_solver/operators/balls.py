"""Overlaps of two families of the same l over a ball, in closed form (Lommel's integrals)."""

from typing import NamedTuple

import numpy as np

from rse_solver.basis.states import Family
from rse_solver.linalg.dense import slices
from rse_solver.support.arrays import Array

_COINCIDENT = 1e-5  # where the general formula loses as many digits as the limit's error costs
_CACHED = 30_000  # entries at a time, so that the intermediate arrays stay in the cache


class _Scalars(NamedTuple):
    """The wave numbers of some states, and their f and f' at the ball's surface."""

    k: Array
    value: Array
    slope: Array

    def conjugate(self) -> "_Scalars":
        return _Scalars(self.k.conj(), self.value.conj(), self.slope.conj())


def _at_surface(family: Family, radius: float) -> _Scalars:
    value, slope = family.scalar(np.array([radius]))[..., 0]
    return _Scalars(family.inner_k, value, slope)


def overlap(rows: Family, columns: Family, radius: float) -> Array:
    """∫ E_i · E_j over r < radius, for the real functions.

    This is all of V for the perturbations of Eqs. (40) and (41). It is found by parts, as in
    Eq. (8): a volume term and a surface term.
    """
    if rows.kind == "static" and columns.kind != "static":
        return overlap(columns, rows, radius).T
    f = _at_surface(rows, radius)
    g = _at_surface(columns, radius)
    if rows.kind != columns.kind:  # a TM state has no divergence: Eq. (13) leaves its surface term
        return -np.sqrt(rows.l * (rows.l + 1)) * radius * rows.to_real(f.value[:, None]) * g.value
    direct = _of_states(rows, radius, f, g)
    if rows.kind == "static":
        return direct
    mirrored = _of_states(rows, radius, f, g.conjugate())
    pairs = np.ix_(rows.parent, columns.parent)
    right = columns.projection * direct[pairs] + columns.projection.conj() * mirrored[pairs]
    return (rows.projection[:, None] * right).real / 2


def _of_states(family: Family, r: float, f: _Scalars, g: _Scalars) -> Array:
    """The same for the complex states."""
    result = np.empty((f.k.size, g.k.size), np.result_type(*f, *g))
    for rows in slices(f.k.size, max(_CACHED // g.k.size, 1)):
        result[rows] = _by_parts(family, r, _Scalars(*(own[rows] for own in f)), g)
    return result


def _by_parts(family: Family, r: float, f: _Scalars, g: _Scalars) -> Array:
    """Some of its rows: the volume term, and the surface term."""
    integral = _lommel(family.l, r, f, g)
    if family.kind == "TE":
        return integral
    tangential = r * g.slope + g.value if family.kind == "TM" else r * g.slope
    integral *= g.k**2
    integral += r * f.value[:, None] * tangential
    return integral


def _lommel(l: int, r: float, f: _Scalars, g: _Scalars) -> Array:
    """∫ f g r² dr."""
    gap = f.k[:, None] ** 2 - g.k**2
    i, j = np.nonzero(abs(gap) <= _COINCIDENT * (abs(f.k)[:, None] + abs(g.k)))
    gap[i, j] = 1
    integral = r * r * (f.value[:, None] * g.slope - f.slope[:, None] * g.value) / gap
    # Where the wave numbers coincide; written symmetrically, the limit's error is of second order.
    square = (f.k[i] ** 2 + g.k[j] ** 2) / 2
    limit = f.slope[i] * g.slope[j]
    limit = limit + (f.value[i] * g.slope[j] + f.slope[i] * g.value[j]) / (2 * r)
    limit = limit + (square - l * (l + 1) / r**2) * f.value[i] * g.value[j]
    integral[i, j] = r**3 / 2 * limit / np.where(square, square, 1)
    return integral
