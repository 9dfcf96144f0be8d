"""The basis of one symmetry block: families of radial functions times their harmonics."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rse.basis import harmonics, sphere, states
from rse.basis.states import Family
from rse.basis.taper import taper
from rse.geometry.symmetry import Block
from rse.support.arrays import Array, cardinal
from rse.support.memo import shared


@dataclass(frozen=True)
class Channel:
    """A family with its orders mu, and its place among a basis's functions and harmonics."""

    family: Family
    orders: tuple[int, ...]
    functions: slice  # ordered by (mu, radial function)
    harmonics: slice  # ordered by (kind of harmonic, mu)

    def split(self, x: Array) -> Array:
        """This channel's rows of x, with the shape (orders, radial functions, columns)."""
        return x[self.functions].reshape(len(self.orders), len(self.family), -1)


class Basis:
    """Real vector functions on the unit ball."""

    def __init__(self, block: Block, families: list[Family]) -> None:
        self.block, self.channels, self.size = block, list[Channel](), 0
        labels: list[tuple[int, int, int]] = []
        for family in families:
            orders = block.orders(family.l, family.kind == "TE")
            if orders and len(family):
                own = [(kind, family.l, mu) for kind in family.harmonics for mu in orders]
                functions = slice(self.size, self.size + len(orders) * len(family))
                rows = slice(len(labels), len(labels) + len(own))
                self.channels.append(Channel(family, orders, functions, rows))
                self.size, labels = functions.stop, labels + own
        self.kinds, self.l, self.mu = np.array(labels, int).reshape(-1, 3).T

    def __iter__(self) -> Iterator[Channel]:
        return iter(self.channels)

    def __add__(self, other: "Basis") -> "Basis":
        return Basis(self.block, [channel.family for channel in (*self, *other)])

    def rows_of(self, smaller: "Basis") -> Array:
        """Where the functions of a nested, smaller basis stand in this one."""
        own = {(channel.family.l, channel.family.kind): channel for channel in self}
        every = np.arange(self.size)
        rows = [own[c.family.l, c.family.kind].split(every)[:, : len(c.family)] for c in smaller]
        return np.concatenate([every[:0], *(part.ravel() for part in rows)])

    def gather(self, name: str) -> Array:
        """An attribute of the families, or of their real functions, for each function."""
        parts = [np.resize(getattr(c.family, name), len(c.orders) * len(c.family)) for c in self]
        return np.concatenate(parts) if parts else np.empty(0)

    @cached_property
    def q(self) -> Array:
        """The spatial frequency of each function: nk or lambda."""
        parts = [np.tile(c.family.q[c.family.parent], len(c.orders)) for c in self]
        return np.concatenate(parts) if parts else np.empty(0)

    @cached_property
    def by_order(self) -> dict[int, Array]:
        """The harmonics of each order mu."""
        return {int(mu): np.flatnonzero(self.mu == mu) for mu in np.unique(self.mu)}

    def polar(self, theta: Array) -> Array:
        """Shape (harmonics, r theta phi, angles)."""
        table = np.empty((self.l.size, 3, theta.size))
        for mu, rows in self.by_order.items():
            table[rows] = harmonics.polar(self.kinds[rows], self.l[rows], mu, theta)
        return table

    def labels(self) -> Array:
        """(l, mu, is TE) for each order of each channel."""
        return np.array(
            [(c.family.l, mu, c.family.kind == "TE") for c in self for mu in c.orders]
        ).T

    def radial(self, r: Array) -> Iterator[Array]:
        """For each channel, shape (kinds of harmonic, radial functions, radii)."""
        interpolation: dict[int, Array] = {}
        for channel in self:
            count = channel.family.bessels.nodes.size
            if 2 * r.size < count:
                yield channel.family.components(np.maximum(r, 1e-100))
                continue
            if count not in interpolation:
                interpolation[count] = cardinal(count, r).T
            yield channel.family.samples @ interpolation[count]

    def trace(self, points: Array, directions: Array, azimuth: bool = True) -> Array:
        """Each function's component along directions[i, p] at points[p]: (i, functions, p).

        Without `azimuth`, the factor in phi is left out, as suits a ring.
        """
        r, theta, phi = harmonics.spherical(points)
        local = np.einsum("pvx,ipx->ivp", harmonics.unit_vectors(theta, phi), directions)
        angular = np.empty((len(directions), self.l.size, r.size))
        for mu, rows in self.by_order.items():
            polar = harmonics.polar(self.kinds[rows], self.l[rows], mu, theta)
            weight = local * harmonics.azimuthal(mu, phi) if azimuth else local
            angular[:, rows] = np.einsum("hvp,ivp->ihp", polar, weight)
        values = np.empty((len(directions), self.size, r.size))
        for channel, radial in zip(self, self.radial(r), strict=True):
            for out, table in zip(values, angular, strict=True):
                own = table[channel.harmonics].reshape(len(radial), -1, r.size)
                np.einsum("cmp,cap->map", own, radial, out=channel.split(out))
        return values


def _degrees(block: Block, lowest: int, highest: int) -> range:
    return range(lowest, highest + 1) if block.l is None else range(block.l, block.l + 1)


@shared(32)
def _resonant_families(eps: float, kmax: float, degrees: range) -> list[Family]:
    roots = sphere.resonances(eps, kmax, degrees)
    return [states.resonant(l, kind, eps, k) for (l, kind), k in roots.items() if k.size]


@shared(16)
def _nested_families(
    eps: float, kmax: float, table: float, degrees: range, tapered: bool
) -> list[Family]:
    families = _resonant_families(eps, table, degrees)
    shares = (abs(family.q[abs(family.q) < kmax]) / kmax for family in families)
    return [
        family.weighted(taper(x) if tapered else np.ones(x.size))
        for family, x in zip(families, shares, strict=True)
    ]


def resonant_basis(block: Block, eps: float, kmax: float, table: float, tapered: bool) -> Basis:
    """The block's resonant states with |nk| < kmax, out of those below `table` if that is more."""
    table = max(kmax, table)
    top = sphere.highest_l(eps, table)
    if max(block.l or 0, block.m or 0) > top:
        return Basis(block, [])
    return Basis(block, _nested_families(eps, kmax, table, _degrees(block, 1, top), tapered))


@shared(8)
def _static_families(kind: str, eps: float, cut: float, degrees: range) -> list[Family]:
    found = sphere.static_eigenvalues(kind, eps, cut, degrees)
    return [states.static(l, eps, found[l]) for l in degrees]


def static_basis(block: Block, kind: str, eps: float, cut: float, resonant: Basis) -> Basis:
    """The static modes with lambda < cut, or the lambda = 0 modes beside the TM states."""
    if kind in ("vsc", "vc"):
        return Basis(
            block, _static_families(kind, eps, cut, _degrees(block, 0, int(np.ceil(cut)) - 1))
        )
    degrees = [c.family.l for c in resonant if c.family.kind == "TM" and kind != "none"]
    return Basis(block, [states.static(l, eps, np.zeros(1)) for l in degrees])


def estimated_size(
    block: Block, eps: float, kmax: float, kmax_static: float
) -> tuple[float, float]:
    """(N1, N2) from the asymptotic density of Bessel zeros, without finding a root."""

    def zeros(l: Array, cut: float) -> Array:
        cosine = np.minimum(l / max(cut, 1e-9), 1)
        return cut / np.pi * (np.sqrt(1 - cosine**2) - cosine * np.arccos(cosine))

    top = max(sphere.highest_l(eps, kmax), kmax_static)
    if block.l is None:
        low = min(block.m or 0, top)
        l = low + (top - low) * np.linspace(0.0025, 0.9975, 200)
        count = (top - low) / 200 * (2 * l + 1 if block.m is None else 1)
        count = count / 2 ** np.count_nonzero(block.parities)
    else:
        l, count = np.array([block.l + 0.5]), 1
    leaky = l * np.clip((kmax / eps**0.5 / np.maximum(l, 0.5) - 0.66) / 0.34, 0, 1) ** 0.6
    resonant = np.sum(count * (2 * zeros(l, kmax) + leaky)) * (1 if block.polarization else 2)
    return float(resonant), float(
        np.sum(count * zeros(l, kmax_static)) * (block.polarization != "TE")
    )
