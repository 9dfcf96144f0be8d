"""The field that a substrate returns, at any point (docs/beyond.md, "A substrate").

Above its surface that is the reflection, less that of the image charges. Below, it is the
transmitted field, less 1 - β times that in the medium alone. Both are short sums of `beams`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rse_solver.basis import harmonics
from rse_solver.linalg.dense import slices, times
from rse_solver.linalg.quadrature import cardinal, gauss, nodes_for
from rse_solver.operators.statics.elimination import Elimination, Series
from rse_solver.operators.substrate import beams, reflection
from rse_solver.operators.substrate.hull import Overlaps, extent
from rse_solver.support.arrays import Array

_FINER = 1.3  # than the modes need, as a field converges more slowly than its k
# A sum that ends abruptly rings all along the surface. So it fades as exp(-12 x¹²).
_FADE_DEPTH = 12
_FADE_POWER = 12
_NEAR = 2  # radii; further points share a path with those within a factor of two
_FARTHEST = 2000  # radii, where the path has some 1e5 nodes
# A mode's beams grow with distance, and faster than their sum. These exponents leave it digits.
_MOST_GROWTH = 25
_MOST_CANCELLED = 8
_SHARED_GROWTH = 6  # modes share a path if their growth out to a point differs by less, as exponent
_ENTRIES = 500_000  # of a table (points, q) in memory at once


class _Beams(NamedTuple):
    """With one k_z for each q. The amplitudes have the shape (mus, q); TM's are over k."""

    normal: Array
    te: Array
    tm: Array


class Returned:
    def __init__(self, elimination: Elimination, series: Series) -> None:
        problem = elimination.problem
        assert problem.resonator.half_space
        self._below = problem.resonator.half_space
        self._scene = problem.scene
        self._k = series.k + 0j
        own = reflection.polynomials(problem, elimination.whole, _FINER)
        self._end = own.last_beam
        moments = elimination.polarization(series, own.basis)
        self._hulls = [(hull, times(hull.fields.T, moments[rows])) for rows, hull in own.hulls]

    @property
    def _farthest(self) -> float:
        index = self._below.highest_index
        rate = abs(self._k.imag).max() * max(index / _MOST_GROWTH, (index - 1) / _MOST_CANCELLED)
        return 1 / max(rate, 1 / _FARTHEST)

    def at(self, points: Array) -> Array:
        """Shape (columns, points, 3)."""
        points = points - [0, 0, self._scene.floor]
        distance = np.linalg.norm(points, axis=1)
        if distance.max(initial=0) > self._farthest:
            reach = self._farthest * self._scene.radius
            raise ValueError(
                f"on a substrate, this field is known out to {reach:.3g} from the body: "
                "use far_field beyond that"
            )
        field = np.zeros((self._k.size, *points.shape), complex)
        octaves = np.ceil(np.log2(np.maximum(distance / _NEAR, 1)))
        for octave in np.unique(octaves):
            rows = np.flatnonzero(octaves == octave)
            growth = self._below.highest_index * abs(self._k.imag) * _NEAR * 2**octave
            for group in np.unique(growth // _SHARED_GROWTH):
                columns = np.flatnonzero(growth // _SHARED_GROWTH == group)
                field[np.ix_(columns, rows)] = self._on_one_path(columns, points[rows])
        return field

    def _on_one_path(self, columns: Array, points: Array) -> Array:
        rho = np.hypot(*points.T[:2])
        radius, _, top = extent(self._scene)
        height = top + self._below.highest_index * abs(points[:, 2]).max()
        path = beams.path(self._below, self._k[columns], self._end, radius + rho.max(), height)
        path = path._replace(
            dq=path.dq * np.exp(-_FADE_DEPTH * (path.q / self._end) ** _FADE_POWER)
        )
        overlaps = [hull.overlaps(path.q, moments[:, columns]) for hull, moments in self._hulls]
        field = np.zeros((columns.size, *points.shape), complex)
        for above in (True, False):
            rows = np.flatnonzero((points[:, 2] >= 0) == above)
            if not rows.size or (self._below.grounded and not above):
                continue
            sums = [
                list(self._beams(k, path, [own[column] for own in overlaps], above=above))
                for column, k in enumerate(self._k[columns])
            ]
            field[:, rows] = self._summed(sums, path.q, points[rows])
        return field

    def _beams(
        self, k: complex, path: beams.Path, overlaps: list[Overlaps], *, above: bool
    ) -> Iterator[_Beams]:
        def moments(normal: Array) -> Array:
            return np.concatenate([own.with_beams(normal) for own in overlaps], axis=1)

        below = self._below
        normal = beams.normal(k, path.q)
        within = beams.normal(below.index * k, path.q)
        r = below.reflection(normal, within)
        te, tm = moments(normal) * beams.weights(k, path)
        tm /= k**2
        if above:
            yield _Beams(normal, r.te * te, r.tm * tm)
            _, static = moments(1j * path.q)
            yield _Beams(1j * path.q, 0 * te, -below.beta / 2 * path.dq * static)
        else:
            yield _Beams(-within, (1 + r.te) * te, (1 + r.tm) / below.eps * tm)
            yield _Beams(-normal, (below.beta - 1) * te, (below.beta - 1) * tm)

    def _summed(self, sums: list[list[_Beams]], q: Array, points: Array) -> Array:
        """For each column, the field of its beams."""
        rho = np.hypot(*points.T[:2])
        phi = np.arctan2(points[:, 1], points[:, 0])
        local = np.zeros((len(sums), 3, len(points)), complex)  # along rho, z and phi
        for number, (hull, _) in enumerate(self._hulls):
            around_axis = harmonics.azimuthal(hull.mu, phi)
            for part, (value, slope, around) in _profiles(hull.mu, rho, q):
                heights, index = np.unique(points[part, 2], return_inverse=True)
                for own, total in zip(sums, local, strict=True):
                    te, level, upright = _along_z(own, number, q, heights)[:, index]
                    outward = np.sum(te * around + level * slope, axis=1)
                    sideways = np.sum(te * slope + level * around, axis=1)
                    up = np.sum(upright * value, axis=1)
                    total[:, part] += [outward, up, sideways] * around_axis[:, part]
        outward, up, sideways = local.swapaxes(0, 1)
        cos = np.cos(phi)
        sin = np.sin(phi)
        return np.stack([cos * outward - sin * sideways, sin * outward + cos * sideways, up], -1)


def _along_z(sums: list[_Beams], number: int, q: Array, heights: Array) -> Array:
    """The factors of the three radial patterns, for one mu: shape (3, heights, q)."""
    total = np.zeros((3, heights.size, q.size), complex)
    for normal, te, tm in sums:
        factors = np.array([te[number], 1j * normal * tm[number], q * tm[number]])
        total += factors[:, None] * np.exp(1j * np.outer(heights, normal))
    return total


def _profiles(mu: int, rho: Array, q: Array) -> Iterator[tuple[slice, Array]]:
    """For a few points at a time. Bessel functions are slow, so many points share a table."""
    span = np.ptp(rho)
    count = 2 * nodes_for(abs(q).max() * span)
    shared = span > 0 and count < rho.size and count * q.size < _ENTRIES
    table = np.array(beams.profiles(mu, rho.min() + span * gauss(count)[0], q)) if shared else None
    for part in slices(rho.size, max(1, _ENTRIES // q.size)):
        if table is None:
            yield part, np.array(beams.profiles(mu, rho[part], q))
        else:
            yield part, times(cardinal(count, (rho[part] - rho.min()) / span), table)
