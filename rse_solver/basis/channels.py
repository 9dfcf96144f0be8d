"""The basis of one symmetry block: families of radial functions times their harmonics."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rse_solver.basis import harmonics, roots, states, static_modes, zernike
from rse_solver.basis.states import Family
from rse_solver.basis.symmetry import Block
from rse_solver.support.arrays import NEAR_ZERO, Array, batches
from rse_solver.support.memo import shared

Weight = Callable[[Array], Array]  # of a state in the Green's function, from |nk| / kmax

_TABLE = 1_000_000  # values of polynomials that are tabulated at once, and stay in the cache
_HIGHEST_DEGREE = 5000  # past this a series would fill the memory, and each radius is evaluated
DEGREES_TOGETHER = 64  # a search for the roots of so many l takes hardly longer than for one


@dataclass(frozen=True)
class Channel:
    """A family with its indices mu, and its place among a basis's functions and harmonics."""

    family: Family
    mus: tuple[int, ...]
    functions: slice  # ordered by (mu, radial function)
    harmonics: slice  # ordered by (kind of harmonic, mu)

    def split(self, x: Array) -> Array:
        """This channel's rows of x, with the shape (mus, radial functions, columns)."""
        return x[self.functions].reshape(len(self.mus), self.family.parent.size, -1)


@dataclass(frozen=True)
class Waves:
    """The labels of some spherical waves."""

    l: Array
    mu: Array
    te: Array  # 1 for TE, 0 for TM


class Basis:
    """Real vector functions on the unit ball. `kinds`, `l` and `mu` label their harmonics."""

    def __init__(
        self, block: Block, families: list[Family], summands: tuple["Basis", ...] = ()
    ) -> None:
        self.block = block
        self._summands = summands
        self.channels: list[Channel] = []
        self.size = 0
        labels: list[tuple[int, int, int]] = []
        for family in families:
            mus = block.mus(family.l, te=family.kind == "TE")
            if mus and len(family):
                own = [(kind, family.l, mu) for kind in family.harmonics for mu in mus]
                functions = slice(self.size, self.size + len(mus) * len(family))
                rows = slice(len(labels), len(labels) + len(own))
                self.channels.append(Channel(family, mus, functions, rows))
                self.size = functions.stop
                labels += own
        self.kinds, self.l, self.mu = np.array(labels, int).reshape(-1, 3).T

    def __iter__(self) -> Iterator[Channel]:
        return iter(self.channels)

    def __add__(self, other: "Basis") -> "Basis":
        if not (self.size and other.size):
            return other if other.size else self
        return Basis(self.block, [channel.family for channel in (*self, *other)], (self, other))

    def below(self, kmax: float) -> "Basis":
        """The nested basis with |nk| < kmax."""
        return Basis(self.block, [_below(channel.family, kmax, None) for channel in self])

    def rows_of(self, smaller: "Basis") -> Array:
        """Where the functions of a nested, smaller basis stand in this one."""
        own = {(channel.family.l, channel.family.kind): channel for channel in self}
        every = np.arange(self.size)
        rows = [every[:0]]
        for channel in smaller:
            family = channel.family
            rows.append(own[family.l, family.kind].split(every)[:, : len(family)].ravel())
        return np.concatenate(rows)

    def potentials(self) -> "Basis":
        return Basis(self.block, [channel.family.potential() for channel in self])

    def per_function(self, quantity: Callable[[Family], object]) -> Array:
        """A property of each family, or of each of its real functions, for every function here."""
        parts = [
            np.resize(np.asarray(quantity(c.family)), len(c.mus) * len(c.family)) for c in self
        ]
        return np.concatenate(parts) if parts else np.empty(0)

    @cached_property
    def inner_k(self) -> Array:
        """The spatial frequency of each function: nk or λ."""
        return self.per_function(lambda family: family.inner_k[family.parent])

    @cached_property
    def amplitudes(self) -> Array:
        """The modulus of each function's factor, which holds its weight."""
        return self.per_function(lambda family: abs(family.amplitude)[family.parent])

    @cached_property
    def by_mu(self) -> dict[int, Array]:
        """The rows of the harmonics with each mu."""
        return {int(mu): np.flatnonzero(self.mu == mu) for mu in np.unique(self.mu)}

    def waves(self) -> Waves:
        """An entry for each mu of each channel."""
        labels = [(c.family.l, mu, c.family.kind == "TE") for c in self for mu in c.mus]
        return Waves(*np.array(labels).T)

    def polar(self, theta: Array) -> Array:
        """Shape (harmonics, r theta phi, angles)."""
        table = np.empty((self.l.size, 3, theta.size))
        for _, rows, parts in harmonics.Mixed.of(self.kinds, self.l, self.mu).polar(theta):
            table[rows] = parts
        return table

    @cached_property
    def series(self) -> list[Array]:
        """For each channel, the f of its radial functions in `zernike`'s ψ_p, in columns."""
        if self._summands:
            return [own for summand in self._summands for own in summand.series]
        return states.series([channel.family for channel in self])

    def _in_parts(self, r: Array) -> Iterator[Array]:
        """For each channel, the radial factors of its `parts`: shape (parts, functions, radii)."""
        if any(channel.family.bessels.degree > _HIGHEST_DEGREE for channel in self):
            for family in (channel.family for channel in self):
                components = family.components(np.maximum(r, NEAR_ZERO))
                yield np.tensordot(family.turn.T, components, 1)
            return
        each = [(own.family, series) for own, series in zip(self, self.series, strict=True)]
        for batch in batches(each, lambda own: len(own[1]) * r.size, _TABLE):
            degrees = sorted({degree for family, _ in batch for degree in family.parts.degrees})
            table = zernike.table(np.array(degrees), max(len(series) for _, series in batch), r)
            for family, series in batch:
                parts = zernike.in_parts(family.kind, family.l, series)
                values = np.empty((len(parts), len(family), r.size))
                for part, degree, out in zip(parts, family.parts.degrees, values, strict=True):
                    np.matmul(part.T, table[: len(part), degrees.index(degree)], out=out)
                yield values

    def radial(self, r: Array) -> Iterator[Array]:
        """For each channel, shape (kinds of harmonic, radial functions, radii)."""
        for channel, parts in zip(self, self._in_parts(r), strict=True):
            yield (channel.family.turn @ parts.reshape(len(parts), -1)).reshape(parts.shape)

    def trace(self, points: Array, directions: Array, *, azimuth: bool = True) -> Array:
        """Each function's component along directions[i, p] at points[p]: (i, functions, p).

        Without `azimuth`, the factor in phi is left out, as suits a ring.
        """
        shares = [np.repeat(own.family.parts.mix, len(own.mus), axis=1) for own in self]
        mixed = harmonics.Mixed(np.hstack([np.empty((3, 0)), *shares]), self.l, self.mu)
        angular = mixed.along(points, directions, azimuth)
        values = np.empty((len(directions), self.size, len(points)))
        radial = self._in_parts(np.linalg.norm(points, axis=1))
        for channel, parts in zip(self, radial, strict=True):
            for out, table in zip(values, angular, strict=True):
                own = table[channel.harmonics].reshape(len(parts), -1, len(points))
                np.einsum("cmp,cap->map", own, parts, out=channel.split(out))
        return values


def _degrees(block: Block, lowest: int, highest: int, together: int = 1) -> range:
    if block.l is None:
        return range(lowest, highest + 1)
    first = block.l - (block.l - lowest) % together
    return range(first, max(min(first + together - 1, highest), block.l) + 1)


@shared(8)
def _resonant_families(eps: float, kmax: float, degrees: range) -> list[Family]:
    return states.resonant(roots.resonances(eps, kmax, degrees), eps)


def _below(family: Family, kmax: float, weight: Weight | None) -> Family:
    size = abs(family.inner_k)
    share = size[size < kmax] / kmax
    return family.weighted(weight(share) if weight else np.ones(share.size))


@shared(16)
def _families_below(
    eps: float, kmax: float, kmax_table: float, degrees: range, weight: Weight | None
) -> list[Family]:
    return [_below(own, kmax, weight) for own in _resonant_families(eps, kmax_table, degrees)]


def resonant_basis(
    block: Block, eps: float, kmax: float, *, kmax_table: float = 0, weight: Weight | None = None
) -> Basis:
    """The block's resonant states with |nk| < kmax. Bases below `kmax_table` share their states."""
    together = DEGREES_TOGETHER if kmax_table else 1
    kmax_table = max(kmax, kmax_table)
    top = roots.highest_l(eps, kmax_table)
    if max(block.l or 0, block.m or 0) > top:
        return Basis(block, [])
    degrees = _degrees(block, 1, top, together)
    return Basis(block, _families_below(eps, kmax, kmax_table, degrees, weight))


@shared(8)
def _static_families(static: str, eps: float, cut: float, degrees: range) -> list[Family]:
    found = static_modes.eigenvalues(static, eps, cut, degrees)
    return [states.static(l, eps, found[l]) for l in degrees]


def static_basis(block: Block, static: str, eps: float, cut: float, resonant: Basis) -> Basis:
    """The static modes with λ < cut, or the λ = 0 modes beside the TM states, or none."""
    if static in ("vsc", "vc"):
        degrees = _degrees(block, 0, int(np.ceil(cut)) - 1)
        return Basis(block, _static_families(static, eps, cut, degrees))
    if static == "none":
        return Basis(block, [])
    tm = [channel.family for channel in resonant if channel.family.kind == "TM"]
    return Basis(block, [states.static(family.l, eps, np.zeros(1)) for family in tm])
