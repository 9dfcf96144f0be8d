"""The perturbation without a matrix: sum the series on a grid, weigh it, and project it back.

A sum over radial functions, one over polar parts and one over the azimuth cost far less than
the N² of a matrix, and keep no more than the grid.
"""

from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from rse.basis import harmonics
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


class Transform:
    """x -> `overlaps.matrix(rule, basis, basis)` @ x."""

    def __init__(self, rule: Rule, basis: Basis) -> None:
        self._dtype = rule.dtype
        layers, self._layer_weights = _layers(rule, 2 * abs(basis.inner_k).max())
        r = np.concatenate([layers, *(zone.r for zone in rule.zones)])
        self._grids = _grids(rule, layers.size)
        labels = np.array([basis.mu, basis.l, basis.kinds])
        (mu, l, kinds), harmonic = np.unique(labels, axis=1, return_inverse=True)
        self._pack(basis, harmonic.ravel(), r)
        if rule.zones:
            self._azimuthal = None if rule.phi is None else azimuthal_table(basis, rule.phi)
            self._polar = []  # for each mu: its rows, and their polar parts
            for index in basis.by_mu:
                rows = slice(*np.searchsorted(mu, [index, index + 1]))
                table = harmonics.polar(kinds[rows], l[rows], index, rule.theta)
                self._polar.append((rows, table.reshape(len(table), -1)))

    def _pack(self, basis: Basis, harmonic: Array, r: Array) -> None:
        """For each distinct harmonic, its functions and their radial parts, padded with zeros."""
        lengths = np.concatenate([[len(c.family)] * harmonic[c.harmonics].size for c in basis])
        shape = harmonic.max() + 1, int(np.bincount(harmonic, lengths).max())
        slot_count = np.prod(shape)
        functions = np.zeros(slot_count, int)
        radial = np.zeros((slot_count, r.size))
        # The slots of each function's two parts. TE has one; its other is a slot that stays zero.
        self._slots = np.full((2, basis.size), slot_count)
        next_free = shape[1] * np.arange(shape[0])
        for channel, table in zip(basis, basis.radial(r), strict=True):
            rows = harmonic[channel.harmonics].reshape(len(table), -1)
            slots = next_free[rows][..., None] + np.arange(len(channel.family))
            next_free[rows] += len(channel.family)
            radial[slots] = table[:, None]
            functions[slots] = channel.split(np.arange(basis.size))[..., 0]
            self._slots[: len(table), channel.functions] = slots.reshape(len(table), -1)
        self._functions = functions.reshape(shape)
        self._radial = radial.reshape(*shape, -1)

    def __call__(self, x: Array) -> Array:
        result = np.zeros(x.shape, np.result_type(x, self._dtype))
        if not self._radial.size:
            return result
        points = max((grid.weights.size for grid in self._grids), default=1)
        width = max(_FEWEST_COLUMNS, _CACHED // points)
        for part in slices(x.shape[1], width):
            result[:, part] = self._apply(np.ascontiguousarray(x[:, part], result.dtype))
        return result

    def _apply(self, x: Array) -> Array:
        """The tables are real, so complex columns pass through them as two real ones."""
        layers = self._layer_weights.size
        series = self._radial.swapaxes(1, 2) @ x.view(float)[self._functions]
        series.view(x.dtype)[:, :layers] *= self._layer_weights[:, None]
        for grid in self._grids:
            self._weigh(grid, series[:, grid.radii], x.dtype)
        projected = np.zeros((self._functions.size + 1, series.shape[2]))
        np.matmul(self._radial, series, out=projected[:-1].reshape(*self._functions.shape, -1))
        first, second = self._slots
        return (projected[first] + projected[second]).view(x.dtype)

    def _weigh(self, grid: _Grid, series: Array, dtype: np.dtype) -> None:
        """In place, on the shape (harmonics, radii, columns)."""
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


def _layers(rule: Rule, bandwidth: float) -> Shell:
    """For all in the rule that depends on r alone."""
    layers = [Shell(np.empty(0), np.empty(0)), *rule.shells]
    for low, high in pairwise(sorted({0.0, *rule.balls})):
        height = sum(step for radius, step in rule.balls.items() if radius >= high)
        if abs(height) > NO_HEIGHT:
            r, dr = gauss(nodes_for(bandwidth * (high - low)), low, high)
            layers.append(Shell(r, height * r * r * dr))
    return Shell(*map(np.concatenate, zip(*layers, strict=True)))
