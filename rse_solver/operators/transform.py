"""The perturbation without a matrix: sum the series on a grid, weigh it, and project it back.

Each function is a series in `zernike`'s polynomials. Sums over those, over polar parts and over the
azimuth cost far less than the N² of a matrix, and keep no more than the grid.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from rse_solver.basis import sums
from rse_solver.basis.channels import Basis
from rse_solver.basis.sums import ALL, Degree
from rse_solver.linalg.dense import slices, times
from rse_solver.linalg.quadrature import gauss, nodes_for
from rse_solver.operators import overlaps
from rse_solver.operators.overlaps import NO_HEIGHT, azimuthal_table
from rse_solver.operators.shells import Rule, Shell
from rse_solver.support.arrays import Array

_CACHED = 400_000  # values on the grid that stay in the processor's cache
_FEWEST_COLUMNS = 4  # at a time; fewer would leave BLAS waiting on memory

# In a small basis a call costs as much as this many columns. Once the calls have cost as much as
# the whole matrix would, that is made.
_COLUMNS_PER_CALL = 60
_LARGEST_MATRIX = 800


class _Grid(NamedTuple):
    """Neighbouring zones with one tensor, or none."""

    radii: slice
    weights: Array  # (phi, theta, r)
    tensor: Array | None  # in the components of each direction


class Transform:
    """x -> `overlaps.matrix(rule, basis, basis)` @ x."""

    def __init__(self, rule: Rule, basis: Basis) -> None:
        self._dtype = rule.dtype
        self._size = basis.size
        self._spent = 0
        self._height, (layers, self._layer_weights) = _layers(rule, 2 * abs(basis.inner_k).max())
        self._r = np.concatenate([layers, *(zone.r for zone in rule.zones)])
        if not (self._r.size or self._height):
            return
        self._grids = _grids(rule, layers.size)
        self._polynomials = sums.in_polynomials(basis)
        self._radial = self._polynomials.radial(self._r) if self._r.size else []
        if rule.zones:
            self._azimuthal = None if rule.phi is None else azimuthal_table(basis, rule.phi)
            by_mu = self._polynomials.harmonics.polar(rule.theta)
            self._polar = [(rows, table.reshape(len(table), -1)) for _, rows, table in by_mu]

    def __call__(self, x: Array, *, rows: slice = ALL, columns: slice = ALL) -> Array:
        """Only these rows and columns of the matrix count, and the others are taken for zero.

        The tables are real, so complex columns pass through them as two real ones.
        """
        x = np.ascontiguousarray(x, np.result_type(x, self._dtype))
        if not (x.size and (self._r.size or self._height)):
            return np.zeros_like(x)
        worth_a_matrix = len(x) < min(self._spent, _LARGEST_MATRIX)
        self._spent += _COLUMNS_PER_CALL + x.shape[1]
        if worth_a_matrix:
            result = np.zeros_like(x)
            result[rows] = times(self._matrix[rows, columns], x[columns])
            return result
        return self._product(x, rows, columns)

    @cached_property
    def _matrix(self) -> Array:
        return self._product(np.eye(self._size, dtype=self._dtype), ALL, ALL)

    def _product(self, x: Array, rows: slice, columns: slice) -> Array:
        coefficients = self._polynomials.coefficients(x.view(float), columns).view(x.dtype)
        result = self._height * coefficients
        if self._r.size:
            reach = self._polynomials.reach(columns), self._polynomials.reach(rows)
            points = max((grid.weights.size for grid in self._grids), default=1)
            for part in slices(x.shape[1], max(_FEWEST_COLUMNS, _CACHED // points)):
                own = self._on_radii(np.ascontiguousarray(coefficients[:, part]), *reach)
                result[: len(own), part] += own
        return self._polynomials.overlaps(result.view(float), rows).view(x.dtype)

    def _on_radii(self, coefficients: Array, given: list[Degree], wanted: list[Degree]) -> Array:
        dtype = coefficients.dtype
        real = coefficients.view(float)
        ends = given[-1].harmonics.stop, wanted[-1].harmonics.stop
        series = np.empty((max(ends), self._r.size, real.shape[1]))
        series[ends[0] :] = 0
        for degree, table in zip(given, self._radial, strict=False):
            np.matmul(table.T, degree.of(real), out=series[degree.harmonics])
        series.view(dtype)[:, : self._layer_weights.size] *= self._layer_weights[:, None]
        for grid in self._grids:
            self._weigh(grid, series[:, grid.radii], dtype, *ends)
        result = np.empty((wanted[-1].rows.stop, real.shape[1]))
        for degree, table in zip(wanted, self._radial, strict=False):
            np.matmul(table, series[degree.harmonics], out=degree.of(result))
        return result.view(dtype)

    def _polar_below(self, end: int) -> Iterator[tuple[Array, Array]]:
        return ((rows[rows < end], table[: np.sum(rows < end)]) for rows, table in self._polar)

    def _weigh(self, grid: _Grid, series: Array, dtype: np.dtype, given: int, wanted: int) -> None:
        """In place, on the shape (harmonics, radii, columns): from its first rows to its first."""
        rings = np.empty((len(self._polar), 3 * grid.weights.shape[1], series[0].size))
        for ring, (rows, table) in zip(rings, self._polar_below(given), strict=True):
            np.matmul(table.T, series[rows].reshape(len(table), ring.shape[1]), out=ring)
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
        for ring, (rows, table) in zip(rings, self._polar_below(wanted), strict=True):
            series[rows] = (table @ ring).reshape(-1, *series.shape[1:])


def matrix(rule: Rule, rows: Basis, columns: Basis) -> Array:
    """`overlaps.matrix`, whose blocks are so small with an axis that a transform is quicker."""
    if rows.block.dimension != 2 or not rows.size * columns.size:
        return overlaps.matrix(rule, rows, columns)
    both = rows if rows is columns else rows + columns
    last = slice(both.size - columns.size, None)
    each_row = np.eye(both.size, rows.size)
    products = Transform(rule, both)(each_row, rows=last, columns=slice(rows.size))
    return products[last].T.copy()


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
