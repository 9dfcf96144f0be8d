"""The perturbation without a matrix: sum the series on a grid, weigh it, and project it back.

Each function is a series in `zernike`'s polynomials. Sums over those, over polar parts and over the
azimuth cost far less than the N² of a matrix, and keep no more than the grid.
"""

from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse

from rse.basis import harmonics, zernike
from rse.basis.channels import Basis
from rse.linalg.dense import slices, times
from rse.linalg.quadrature import gauss, nodes_for
from rse.operators.overlaps import NO_HEIGHT, azimuthal_table
from rse.operators.shells import Rule, Shell
from rse.support.arrays import Array

_CACHED = 400_000  # values on the grid that stay in the processor's cache
_FEWEST_COLUMNS = 4  # at a time; fewer would leave BLAS waiting on memory


class _Grid(NamedTuple):
    """Neighbouring zones with one tensor, or none."""

    radii: slice
    weights: Array  # (phi, theta, r)
    tensor: Array | None  # in the components of each direction


class _Polynomials:
    """A basis in orthonormal polynomials, whose coefficients have the `shape` (L, slot, p).

    Each slot holds one harmonic. `mu` and `slot` are those of each of the basis's own harmonics.
    """

    def __init__(self, basis: Basis) -> None:
        self._basis = basis
        parts = [channel.family.parts for channel in basis]
        counts = [len(channel.mus) for channel in basis]
        own_degrees = np.concatenate([np.repeat(a.degrees, n) for a, n in zip(parts, counts)])
        labels = np.array([own_degrees, basis.l, basis.kinds, basis.mu])
        distinct, harmonic = np.unique(labels, axis=1, return_inverse=True)
        self.degrees, starts, row = np.unique(distinct[0], return_index=True, return_inverse=True)
        place = np.arange(row.size) - starts[row]
        self.shape = self.degrees.size, place.max() + 1, max(map(len, basis.series))
        self.slot = (row * self.shape[1] + place)[harmonic.ravel()]
        ends = np.cumsum([n * len(own) for n, own in zip(counts, basis.series, strict=True)])
        self._rows = list(map(slice, [0, *ends], ends))
        self._orthonormal = self._conversion(parts)

    def _conversion(self, parts: list[zernike.Parts]) -> scipy.sparse.csr_array:
        """`zernike.orthonormal` for all channels at once, from the rows (channel, mu, p)."""
        each = []  # harmonic: its first row, its terms, its factor, and which part it is, if of two
        for channel, own, rows in zip(self._basis, parts, self._rows, strict=True):
            terms = (rows.stop - rows.start) // len(channel.mus)
            for part, factor in enumerate(own.factors):
                which = part if len(own.factors) > 1 else -1
                each += [(row, terms, factor, which) for row in range(rows.start, rows.stop, terms)]
        first, terms, factor, which = map(np.array, zip(*each, strict=True))
        harmonic = np.repeat(np.arange(terms.size), terms)
        p = np.arange(harmonic.size) - (np.cumsum(terms) - terms)[harmonic]
        norm = 2.0 * self._basis.l[harmonic] + 4 * p + 1
        rows = self.slot[harmonic] * self.shape[2] + p
        columns = first[harmonic] + p
        which = which[harmonic]
        factor = factor[harmonic]
        same = which < 1
        lower = (which != 0) & (p > 0)
        to_same = np.where(which < 0, (norm + 2) ** -0.5, factor * norm**0.5)
        to_lower = np.where(which < 0, -(abs(norm - 2) ** -0.5), factor * norm**0.5)
        places = np.append(rows[same], rows[lower] - 1), np.append(columns[same], columns[lower])
        shape = np.prod(self.shape), self._rows[-1].stop
        return scipy.sparse.csr_array((np.append(to_same[same], to_lower[lower]), places), shape)

    def summed(self, x: Array) -> Array:
        """The series of these real coefficients, in ψ_p."""
        result = np.empty((self._rows[-1].stop, x.shape[1]))
        for channel, series, rows in zip(self._basis, self._basis.series, self._rows, strict=True):
            np.matmul(series, channel.split(x), out=result[rows].reshape(-1, len(series), x.shape[1]))
        return result

    def projected(self, y: Array) -> Array:
        """The transpose of that."""
        result = np.empty((self._basis.size, y.shape[1]))
        for channel, series, rows in zip(self._basis, self._basis.series, self._rows, strict=True):
            np.matmul(series.T, y[rows].reshape(-1, len(series), y.shape[1]), out=channel.split(result))
        return result

    def orthonormal(self, y: Array) -> Array:
        return (self._orthonormal @ y).reshape(*self.shape, -1)

    def from_orthonormal(self, u: Array) -> Array:
        """The transpose of that."""
        return self._orthonormal.T @ u.reshape(-1, u.shape[-1])

    def polar(self, theta: Array) -> list[tuple[Array, Array]]:
        """For each mu: its slots, and their polar parts."""
        basis = self._basis
        tables = []
        for mu, rows in basis.by_mu.items():
            slots, first = np.unique(self.slot[rows], return_index=True)
            l = basis.l[rows[first]]
            kinds = basis.kinds[rows[first]]
            turned = self.degrees[slots // self.shape[1]] != l
            own = harmonics.polar(kinds, l, mu, theta)
            if turned.any():
                other = harmonics.polar(5 - kinds, l, mu, theta)
                cos = np.where(turned, np.sqrt((l + 1) / (2 * l + 1)) * (5 - 2 * kinds), 1)
                sin = turned * np.sqrt(l / (2 * l + 1))
                own = cos[:, None, None] * own + sin[:, None, None] * other
            tables.append((slots, own.reshape(len(own), -1)))
        return tables


class Transform:
    """x -> `overlaps.matrix(rule, basis, basis)` @ x."""

    def __init__(self, rule: Rule, basis: Basis) -> None:
        self._dtype = rule.dtype
        self._height, (layers, self._layer_weights) = _layers(rule, 2 * abs(basis.inner_k).max())
        r = np.concatenate([layers, *(zone.r for zone in rule.zones)])
        self._vanishes = not (r.size or self._height)
        if self._vanishes:
            return
        self._grids = _grids(rule, layers.size)
        self._polynomials = _Polynomials(basis)
        if r.size:
            table = zernike.table(self._polynomials.degrees, self._polynomials.shape[2], r)
            self._radial = table.swapaxes(0, 1)[:, None]
        if rule.zones:
            self._azimuthal = None if rule.phi is None else azimuthal_table(basis, rule.phi)
            self._polar = self._polynomials.polar(rule.theta)

    def __call__(self, x: Array) -> Array:
        """The tables are real, so complex columns pass through them as two real ones."""
        x = np.ascontiguousarray(x, np.result_type(x, self._dtype))
        if self._vanishes or not x.size:
            return np.zeros_like(x)
        series = self._polynomials.summed(x.view(float)).view(x.dtype)
        points = max((grid.weights.size for grid in self._grids), default=1)
        for part in slices(x.shape[1], max(_FEWEST_COLUMNS, _CACHED // points)):
            series[:, part] = self._apply(np.ascontiguousarray(series[:, part]))
        return self._polynomials.projected(series.view(float)).view(x.dtype)

    def _apply(self, series: Array) -> Array:
        dtype = series.dtype
        coefficients = self._polynomials.orthonormal(series.view(float))
        result = (coefficients.view(dtype) * self._height).view(float)
        if self._layer_weights.size or self._grids:
            values = self._radial.swapaxes(2, 3) @ coefficients
            by_slot = values.reshape(-1, *values.shape[2:])
            by_slot.view(dtype)[:, : self._layer_weights.size] *= self._layer_weights[:, None]
            for grid in self._grids:
                self._weigh(grid, by_slot[:, grid.radii], dtype)
            result += self._radial @ values
        return self._polynomials.from_orthonormal(result).view(dtype)

    def _weigh(self, grid: _Grid, series: Array, dtype: np.dtype) -> None:
        """In place, on the shape (slots, radii, columns)."""
        rings = np.empty((len(self._polar), 3 * grid.weights.shape[1], series[0].size))
        for ring, (rows, table) in zip(rings, self._polar, strict=True):
            np.matmul(table.T, series[rows].reshape(len(table), -1), out=ring)
        components = rings.reshape(len(rings), 3, -1).swapaxes(0, 1)
        # Without a tensor, one component at a time stays in the cache.
        for axes in slices(3, 1 if grid.tensor is None else 3):
            field = own = components[axes]
            if self._azimuthal is not None:
                field = self._azimuthal[axes].swapaxes(1, 2) @ own
            values = field.view(dtype).reshape(len(field), *grid.weights.shape, -1)
            values *= grid.weights[..., None]
            if grid.tensor is not None:
                by_direction = np.moveaxis(values.reshape(*values.shape[:3], -1), 0, 2)
                by_direction[:] = times(grid.tensor, by_direction)
            if self._azimuthal is not None:
                np.matmul(self._azimuthal[axes], field, out=own)
        for ring, (rows, table) in zip(rings, self._polar, strict=True):
            series[rows] = (table @ ring).reshape(-1, *series.shape[1:])


def _grids(rule: Rule, start: int) -> list[_Grid]:
    grids = []
    for _, group in groupby(rule.zones, key=lambda zone: id(zone.tensor)):
        zones = list(group)
        weights = np.concatenate([zone.weights * zone.dr for zone in zones], axis=-1)
        tensor = None if zones[0].tensor is None else rule.local(zones[0].tensor)
        grids.append(_Grid(slice(start, start + weights.shape[-1]), weights, tensor))
        start += weights.shape[-1]
    return grids


def _layers(rule: Rule, bandwidth: float) -> tuple[complex, Shell]:
    """All in the rule that depends on r alone: a height for the whole ball, and what that leaves.

    The polynomials are orthonormal, so the whole ball needs no radii. It takes the widest height.
    """
    spans = list(pairwise(sorted({0.0, 1.0, *rule.balls})))
    heights = [sum(step for r, step in rule.balls.items() if r >= high) for _, high in spans]
    widest = heights[int(np.diff(spans).argmax())]
    layers = [Shell(np.empty(0), np.empty(0)), *rule.shells]
    for (low, high), height in zip(spans, heights, strict=True):
        if abs(height - widest) > NO_HEIGHT:
            r, dr = gauss(nodes_for(bandwidth * (high - low)), low, high)
            layers.append(Shell(r, (height - widest) * r * r * dr))
    shell = Shell(*map(np.concatenate, zip(*layers, strict=True)))
    return widest * (abs(widest) > NO_HEIGHT), shell
