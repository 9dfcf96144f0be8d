"""Sums of a basis's functions, by way of `zernike`'s polynomials.

Many functions share a harmonic, and all share the polynomials. So a few sums cost far less this way
than a table of every function at every point.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse

from rse_solver.basis import harmonics, zernike
from rse_solver.basis.channels import Basis, Channel
from rse_solver.linalg.dense import by_real_columns, slices, times
from rse_solver.support.arrays import Array

ALL = slice(None)

_WORTH_A_TABLE = {1: 0, 2: 40, 3: 100}  # real columns in all, by the dimension of a block
_TABLE = 1_000_000  # values of polynomials that are tabulated at once


class Degree(NamedTuple):
    """The harmonics whose radial parts are the polynomials of one L, and their coefficients."""

    harmonics: slice
    rows: slice
    terms: int

    def of(self, coefficients: Array) -> Array:
        """Shape (harmonics, terms, columns)."""
        return coefficients[self.rows].reshape(-1, self.terms, coefficients.shape[1])


class InPolynomials:
    """A basis in orthonormal fields, each a polynomial times one of some `harmonics`."""

    def __init__(self, basis: Basis) -> None:
        self._basis_size = basis.size
        counts = [len(channel.mus) for channel in basis]
        lengths = [len(series) for series in basis.series]
        series_rows = _consecutive(np.multiply(counts, lengths))
        self._channels = list(zip(basis, basis.series, series_rows, strict=True))

        # Each of the basis's own harmonics stands for a part of its channel's fields.
        parts = [channel.family.parts for channel in basis]
        repeats = np.repeat(counts, [len(own.degrees) for own in parts])
        degree = np.repeat(np.concatenate([own.degrees for own in parts]), repeats)
        factor = np.repeat(np.concatenate([own.factors for own in parts]), repeats)
        mix = np.repeat(np.hstack([own.mix for own in parts]), repeats, axis=1)
        length = np.repeat(lengths, [c.harmonics.stop - c.harmonics.start for c in basis])
        start = np.concatenate([
            np.tile(np.arange(rows.start, rows.stop, terms), len(own.degrees))
            for rows, terms, own in zip(series_rows, lengths, parts, strict=True)
        ])  # fmt: skip

        # Parts with the same harmonic and L share their polynomials.
        labels = np.array([degree, basis.l, basis.kinds, basis.mu - basis.mu.min()])
        labels = np.ravel_multi_index(labels, labels.max(axis=1) + 1)
        _, first, harmonic = np.unique(labels, return_index=True, return_inverse=True)
        self.harmonics = harmonics.Mixed(mix[:, first], basis.l[first], basis.mu[first])
        self._orders, order, widths = np.unique(
            degree[first], return_inverse=True, return_counts=True
        )
        terms = np.zeros(widths.size, int)
        np.maximum.at(terms, order[harmonic], length)
        self.degrees = list(map(Degree, _consecutive(widths), _consecutive(widths * terms), terms))
        self.size = self.degrees[-1].rows.stop

        # Each term ψ_p of a series goes to the polynomials p and p - 1 of each part.
        target = (np.cumsum(terms[order]) - terms[order])[harmonic]
        owner = np.repeat(np.arange(length.size), length)
        p = np.arange(owner.size) - (np.cumsum(length) - length)[owner]
        weights = factor[owner] * zernike.weights(degree[owner], basis.l[owner], p)
        used = weights != 0
        rows = (target[owner] + p - [[0], [1]])[used]
        columns = np.broadcast_to(start[owner] + p, used.shape)[used]
        shape = self.size, series_rows[-1].stop
        self._from_series = scipy.sparse.csr_array((weights[used], (rows, columns)), shape)

    def _within(self, functions: slice) -> Iterator[tuple[Channel, Array, slice]]:
        """The channels of these functions, with their series and its rows."""
        start, stop, _ = functions.indices(self._basis_size)
        return (own for own in self._channels if start <= own[0].functions.start < stop)

    def reach(self, functions: slice) -> list[Degree]:
        """The first of the `degrees`, as far as these functions need them."""
        top = max((channel.family.l for channel, _, _ in self._within(functions)), default=0)
        return self.degrees[: np.searchsorted(self._orders, top + 1, side="right")]

    def coefficients(self, x: Array, functions: slice = ALL) -> Array:
        """From real ones in the basis, of which only those of these functions count."""
        summed = np.zeros((self._from_series.shape[1], x.shape[1]))
        for channel, series, rows in self._within(functions):
            out = summed[rows].reshape(-1, len(series), x.shape[1])
            np.matmul(series, channel.split(x), out=out)
        return self._from_series @ summed

    def overlaps(self, coefficients: Array, functions: slice = ALL) -> Array:
        """The transpose of that: the overlap of each of these functions with the fields."""
        summed = self._from_series.T @ coefficients
        result = np.zeros((self._basis_size, summed.shape[1]))
        for channel, series, rows in self._within(functions):
            own = summed[rows].reshape(-1, len(series), summed.shape[1])
            np.matmul(series.T, own, out=channel.split(result))
        return result

    def radial(self, r: Array) -> list[Array]:
        """For each of the `degrees`, shape (terms, radii)."""
        tables = []
        longest = max(own.terms for own in self.degrees)
        for part in slices(len(self.degrees), _TABLE // (longest * r.size + 1) + 1):
            terms = [own.terms for own in self.degrees[part]]
            table = zernike.table(self._orders[part], max(terms), r)
            tables += [table[:count, i] for i, count in enumerate(terms)]
        return tables


_known: WeakKeyDictionary[Basis, InPolynomials] = WeakKeyDictionary()


def in_polynomials(basis: Basis) -> InPolynomials:
    """Kept for as long as the basis lives."""
    return _known.get(basis) or _known.setdefault(basis, InPolynomials(basis))


def _consecutive(sizes: Array) -> list[slice]:
    ends = np.cumsum(sizes).tolist()
    return list(map(slice, [0, *ends], ends))


class Traces:
    """The components of a basis's functions along some directions, at some points."""

    table: Array  # (directions, functions, points)

    def values(self, x: Array) -> list[Array]:
        """Of the sums with these coefficients: for each direction, shape (points, columns)."""
        return [times(own.T, x) for own in self.table]

    def tested(self, weights: Array) -> Array:
        """Each function along the first direction, summed with each column of weights."""
        return times(self.table[0], weights)


class Tabulated(Traces):
    def __init__(self, table: Array) -> None:
        self.table = table


class Untabulated(Traces):
    """Its table is made only once that pays."""

    def __init__(self, basis: Basis, points: Array, directions: Array, *, azimuth: bool) -> None:
        self._basis = basis
        self._points = points
        self._directions = directions
        self._azimuth = azimuth
        self._columns = 0

    @cached_property
    def table(self) -> Array:  # type: ignore[override]
        vars(self).pop("_factors", None)
        return self._basis.trace(self._points, self._directions, azimuth=self._azimuth)

    @cached_property
    def _factors(self) -> tuple[InPolynomials, list[Array], Array]:
        polynomials = in_polynomials(self._basis)
        radial = polynomials.radial(np.linalg.norm(self._points, axis=1))
        angular = polynomials.harmonics.along(self._points, self._directions, self._azimuth)
        return polynomials, radial, angular

    def _tabulated(self, x: Array) -> bool:
        self._columns += x.shape[1] * (2 if np.iscomplexobj(x) else 1)
        worth = self._columns > _WORTH_A_TABLE[self._basis.block.dimension]
        empty = not (x.size and self._basis.size and self._points.size)
        return worth or empty or "table" in vars(self)

    def values(self, x: Array) -> list[Array]:
        if self._tabulated(x):
            return super().values(x)
        return list(by_real_columns(self._values)(x))

    def _values(self, x: Array) -> Array:
        polynomials, radial, angular = self._factors
        coefficients = polynomials.coefficients(x)
        total = np.zeros((len(angular), x.shape[1], len(self._points)))
        for degree, table in zip(polynomials.degrees, radial, strict=True):
            own = degree.of(coefficients).swapaxes(1, 2).reshape(-1, degree.terms) @ table
            own = own.reshape(-1, *total.shape[1:])
            total += np.einsum("ihp,hcp->icp", angular[:, degree.harmonics], own)
        return total.swapaxes(1, 2)

    def tested(self, weights: Array) -> Array:
        if self._tabulated(weights):
            return super().tested(weights)
        return by_real_columns(self._tested)(weights)

    def _tested(self, weights: Array) -> Array:
        polynomials, radial, angular = self._factors
        result = np.empty((polynomials.size, weights.shape[1]))
        weights = weights.T.copy()
        for degree, table in zip(polynomials.degrees, radial, strict=True):
            weighted = angular[0, degree.harmonics, None] * weights
            own = weighted.reshape(-1, table.shape[1]) @ table.T
            degree.of(result)[:] = own.reshape(-1, len(weights), degree.terms).swapaxes(1, 2)
        return polynomials.overlaps(result)


def field(basis: Basis, x: Array, points: Array) -> Array:
    """Of the sums with the coefficients x: shape (columns, points, 3)."""
    axes = np.broadcast_to(np.eye(3)[:, None], (3, *points.shape))
    return np.array(Untabulated(basis, points, axes, azimuth=True).values(x)).T


def potential(basis: Basis, x: Array, points: Array) -> Array:
    """The same for the potential of static modes: shape (columns, points)."""
    _, theta, phi = harmonics.spherical(points)
    radial = harmonics.unit_vectors(theta, phi)[None, :, 0]
    return Untabulated(basis.potentials(), points, radial, azimuth=True).values(x)[0].T
