"""The perturbation without a matrix: sum the series on a grid, weigh it, and project it back.

A sum over radial functions, one over polar parts and one over the azimuth cost far less than
the N² of a matrix, and keep no more than the grid.
"""

from itertools import pairwise

import numpy as np

from rse.basis import harmonics
from rse.basis.channels import Basis
from rse.perturbation.overlaps import Overlaps, azimuthal_table
from rse.support.arrays import Array, gauss, nodes_for


class Transform:
    """x -> V x."""

    def __init__(self, overlaps: Overlaps, basis: Basis) -> None:
        shells, self.dtype = overlaps.shells, overlaps.dtype
        layers, self.layer_weights = _layers(overlaps.balls, 2 * abs(basis.q).max())
        r = np.concatenate([layers, *(zone.r for zone in shells.zones)])
        labels = np.array([basis.mu, basis.l, basis.kinds])
        (mu, l, kinds), harmonic = np.unique(labels, axis=1, return_inverse=True)
        self._pack(basis, harmonic.ravel(), r)
        self.weights: Array = np.empty(0)
        if shells.zones:
            weights = [zone.weights * zone.dr for zone in shells.zones]
            self.weights = np.concatenate(weights, axis=-1)
            self.azimuthal = None if shells.phi is None else azimuthal_table(basis, shells.phi)
            self.polar = []
            for order in basis.by_order:
                rows = slice(*np.searchsorted(mu, [order, order + 1]))
                table = harmonics.polar(kinds[rows], l[rows], order, shells.theta)
                self.polar.append((rows, table.reshape(len(table), -1)))

    def _pack(self, basis: Basis, harmonic: Array, r: Array) -> None:
        """For each distinct harmonic, its functions and their radial parts, padded with zeros."""
        lengths = np.concatenate([[len(c.family)] * harmonic[c.harmonics].size for c in basis])
        shape = harmonic.max() + 1, int(np.bincount(harmonic, lengths).max())
        functions, radial = np.zeros(np.prod(shape), int), np.zeros((np.prod(shape), r.size))
        self.places = np.full((2, basis.size), functions.size)  # of each function's two parts
        free = shape[1] * np.arange(shape[0])
        for channel, table in zip(basis, basis.radial(r), strict=True):
            rows = harmonic[channel.harmonics].reshape(len(table), -1)
            slots = free[rows][..., None] + np.arange(len(channel.family))
            free[rows] += len(channel.family)
            radial[slots] = table[:, None]
            functions[slots] = channel.split(np.arange(basis.size))[..., 0]
            self.places[: len(table), channel.functions] = slots.reshape(len(table), -1)
        self.functions, self.radial = functions.reshape(shape), radial.reshape(*shape, -1)

    def __call__(self, x: Array) -> Array:
        result = np.empty(x.shape, np.result_type(x, self.dtype))
        width = max(4, 400_000 // max(self.weights.size, 1))  # keeps the grid in the cache
        for start in range(0, x.shape[1], width):
            part = slice(start, start + width)
            result[:, part] = self._apply(np.ascontiguousarray(x[:, part], result.dtype))
        return result

    def _apply(self, x: Array) -> Array:
        """The tables are real, so complex columns pass through them as two real ones."""
        layers = self.layer_weights.size
        series = self.radial.swapaxes(1, 2) @ x.view(float)[self.functions]
        series.view(x.dtype)[:, :layers] *= self.layer_weights[:, None]
        if self.weights.size:
            self._weigh(series[:, layers:], x.dtype)
        projected = np.zeros((self.functions.size + 1, series.shape[2]))
        np.matmul(self.radial, series, out=projected[:-1].reshape(*self.functions.shape, -1))
        return (projected[self.places[0]] + projected[self.places[1]]).view(x.dtype)

    def _weigh(self, series: Array, dtype: np.dtype) -> None:
        """In place, on the shape (harmonics, radii, columns)."""
        rings = np.empty((len(self.polar), 3 * self.weights.shape[1], series[0].size))
        for ring, (rows, table) in zip(rings, self.polar, strict=True):
            np.matmul(table.T, series[rows].reshape(len(table), -1), out=ring)
        for axis, component in enumerate(rings.reshape(len(rings), 3, -1).swapaxes(0, 1)):
            field = component if self.azimuthal is None else self.azimuthal[axis].T @ component
            field.view(dtype).reshape(*self.weights.shape, -1)[:] *= self.weights[..., None]
            if self.azimuthal is not None:
                np.matmul(self.azimuthal[axis], field, out=component)
        for ring, (rows, table) in zip(rings, self.polar, strict=True):
            series[rows] = (table @ ring).reshape(-1, *series.shape[1:])


def _layers(balls: dict[float, complex], bandwidth: float) -> tuple[Array, Array]:
    """Radial nodes and weights for a sum of uniform balls."""
    nodes, weights = list[Array]([np.empty(0)]), list[Array]([np.empty(0)])
    for low, high in pairwise(sorted({0.0, *balls})):
        height = sum(step for radius, step in balls.items() if radius >= high)
        if abs(height) > 1e-14:
            r, dr = gauss(nodes_for(bandwidth * (high - low)), low, high)
            nodes.append(r)
            weights.append(height * r * r * dr)
    return np.concatenate(nodes), np.concatenate(weights)
