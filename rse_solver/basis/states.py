"""The radial parts of the basis sphere's normalised states, for one l.

Every state derives from a scalar f(r) = amplitude j_l(inner_k r), where `inner_k` is nk for a
resonant state and λ for a static mode. With s = √(l (l + 1)), its field is

    TE: f Y1        TM: ((r f)' Y2 + s f Y3) / r        static: -(s f Y2 / r + f' Y3)

The states at k and -k* are complex conjugates. The expansion uses √2 times their real and
imaginary parts instead, which makes every matrix of a lossless body real (docs/theory.md,
"Real functions").
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.special import jve, spherical_jn

from rse_solver.basis import bessel, zernike
from rse_solver.basis.roots import Roots
from rse_solver.support.arrays import Array, batches

_BATCH = 2000  # states that share a recurrence; so many stay in the cache


@dataclass(frozen=True, eq=False)
class Bessels:
    """j_l(inner_k r) exp(-|Im inner_k|) and its derivative in r; r^l stands in at inner_k = 0.

    For a static mode this is the radial part of the potential: Eqs. (17), (21) and (34).
    """

    l: int
    inner_k: Array
    known_pair: Array | None = field(default=None, kw_only=True)  # `_pair` at r = 1

    def __call__(self, r: Array) -> Array:
        """Shape (value or slope, states, radii). This is for a few radii; else see `series`."""
        return self._at_surface if r.tolist() == [1] else self._evaluate(r)

    @cached_property
    def _at_surface(self) -> Array:
        return self._evaluate(np.ones(1), self.known_pair)

    def _evaluate(self, r: Array, pair: Array | None = None) -> Array:
        k = self.inner_k[:, None]
        if pair is None:
            pair = self._pair(np.where(k == 0, 1, k) * r)
        value, higher = pair * np.exp(abs(k.imag) * (r - 1))
        value = np.where(k == 0, r**self.l, value)  # Eq. (35)
        return np.array([value, self.l / r * value - k * higher])

    def _pair(self, x: Array) -> Array:
        """j_l and j_(l+1), times exp(-|Im x|)."""
        degrees = np.array([self.l, self.l + 1])[:, None, None]
        if not self.inner_k.any():
            return np.zeros((2, *x.shape))
        if np.iscomplexobj(x):
            return np.sqrt(np.pi / (2 * x)) * jve(degrees + 0.5, x)
        return spherical_jn(degrees, x)

    @property
    def arguments(self) -> Array:
        """Those at which `series` needs Bessel functions."""
        return self.inner_k[self.inner_k != 0]

    @cached_property
    def degree(self) -> int:
        """Of the last polynomial in its series."""
        return bessel.negligible_from(self.l, self.arguments) if self.arguments.size else self.l

    def series(self, spherical: Array) -> Array:
        """In `zernike`'s ψ_p, from j_n at the `arguments`, for n from 0: shape (states, terms)."""
        terms = (self.degree - self.l) // 2 + 1
        series = np.zeros((self.inner_k.size, terms), self.inner_k.dtype)
        series[self.inner_k == 0, 0] = 1
        if self.arguments.size:
            own = spherical[self.l : self.degree + 1 : 2].T * (-1) ** np.arange(terms)
            series[self.inner_k != 0] = own if np.iscomplexobj(series) else own.real
        return series


def _spherical(sets: Sequence[Bessels], top: Callable[[Bessels], int]) -> Iterator[Array]:
    """For each set, j_n at its arguments up to at least this n. Several share one recurrence."""
    for batch in batches(sets, lambda own: own.arguments.size, _BATCH):
        arguments = [own.arguments for own in batch]
        x = np.concatenate(arguments)
        table = bessel.spherical(max(map(top, batch)), x) if x.size else x[None]
        yield from np.split(table, np.cumsum([own.size for own in arguments])[:-1], axis=1)


@dataclass(frozen=True, eq=False)
class Family:
    """The states of one l and one kind: "TE", "TM", "static" or "potential".

    They are the first of `bessels`, as many as there are amplitudes, so that nested bases and
    all symmetry blocks share one table.
    """

    kind: str
    bessels: Bessels
    amplitude: Array

    @property
    def l(self) -> int:
        return self.bessels.l

    @property
    def inner_k(self) -> Array:
        """nk with Re k >= 0, or λ."""
        return self.bessels.inner_k[: self.amplitude.size]

    @property
    def harmonics(self) -> tuple[int, ...]:
        """The kinds of vector harmonic in its fields."""
        return {"TE": (1,), "potential": (3,)}.get(self.kind, (2, 3))

    @cached_property
    def paired(self) -> Array:
        """Which states have a mirror image at -k*."""
        return (self.inner_k.real > 0) & np.iscomplexobj(self.inner_k)

    @cached_property
    def parent(self) -> Array:
        """The state that each real function comes from."""
        return np.repeat(np.arange(self.inner_k.size), 1 + self.paired)

    @cached_property
    def imaginary(self) -> Array:
        """Which real functions are imaginary parts. An unpaired state is real or imaginary."""
        flags = np.zeros(self.parent.size, bool)
        flags[1:] = self.parent[1:] == self.parent[:-1]
        if np.iscomplexobj(self.inner_k) and not self.paired.all():
            square = self.scalar(np.ones(1))[0, :, 0] ** 2
            flags |= (~self.paired & (square.real < 0))[self.parent]
        return flags

    @cached_property
    def projection(self) -> Array:
        """Real function i is Re(projection[i] * state[parent[i]])."""
        return np.where(self.imaginary, -1j, 1) * np.sqrt(1 + self.paired)[self.parent]

    def __len__(self) -> int:
        """The number of real functions."""
        return self.parent.size

    def to_real(self, values: Array) -> Array:
        """From values of the states, along the axis before the last, to real functions."""
        return (self.projection[:, None] * values[..., self.parent, :]).real

    def to_states(self, values: Array) -> Array:
        """The inverse of `to_real`."""
        weights = self.projection.conj() / (1 + self.paired)[self.parent]
        starts = np.searchsorted(self.parent, np.arange(self.inner_k.size))
        return np.add.reduceat(weights[:, None] * values, starts, axis=-2)

    def scalar(self, r: Array) -> Array:
        """f and f' of each state, at r > 0."""
        return self.amplitude[:, None] * self.bessels(r)[:, : self.amplitude.size]

    def components(self, r: Array) -> Array:
        """The real functions along their harmonics: shape (harmonics, functions, radii)."""
        f, slope = self.to_real(self.scalar(r))
        s = (self.l * (self.l + 1)) ** 0.5
        if self.kind in ("TE", "potential"):
            return f[None]
        if self.kind == "TM":
            return np.array([f / r + slope, s * f / r])
        return np.array([-s * f / r, -slope])  # E = -∇ψ, Eqs. (2), (6) and (22)

    @property
    def parts(self) -> zernike.Parts:
        return zernike.parts(self.kind, self.l)

    @property
    def turn(self) -> Array:
        """The orthogonal matrix from those to its `harmonics`."""
        return self.parts.mix[np.subtract(self.harmonics, 1)]

    def potential(self) -> "Family":
        """The potentials of these static modes, as radial fields, so that vectors' tools serve."""
        return replace(self, kind="potential")

    def weighted(self, weights: Array) -> "Family":
        """The first states, with these weights in the Green's function."""
        return replace(self, amplitude=self.amplitude[: weights.size] * np.sqrt(weights))


def series(families: Sequence[Family]) -> list[Array]:
    """The f of each family's real functions, in `zernike`'s ψ_p: shape (terms, functions)."""
    sets = [replace(own.bessels, inner_k=own.inner_k, known_pair=None) for own in families]
    tables = _spherical(sets, lambda own: own.degree)
    return [
        family.to_real(family.amplitude[:, None] * own.series(table)).T.copy()
        for family, own, table in zip(families, sets, tables, strict=True)
    ]


def resonant(roots: Roots, eps: float) -> list[Family]:
    """The solutions of Eq. (1) on the sphere, normalised so that a high-Q one has ∫ eps E² ≈ 1/2.

    They have no divergence, Eqs. (3) and (5). The paper leaves them to its references;
    docs/theory.md, "The basis sphere", has the norm.
    """
    sets = {key: Bessels(key.l, eps**0.5 * k) for key, k in roots.items() if k.size}
    tables = _spherical(list(sets.values()), lambda own: own.l + 1)
    families = []
    for ((l, polarization), own), table in zip(sets.items(), tables, strict=True):
        bessels = replace(own, known_pair=table[l : l + 2, :, None].copy())
        value, slope = bessels(np.ones(1))[..., 0]
        square = (slope / value + 1) ** 2 + eps * l * (l + 1) if polarization == "TM" else 1
        # The root's cut is turned off the real axis, where rounding would choose its sign.
        amplitude = 1j**0.5 / (np.sqrt(1j * (eps - 1) * square) * value)
        families.append(Family(polarization, bessels, amplitude))
    return families


def static(l: int, eps: float, eigenvalues: Array) -> Family:
    """Static modes with ∫ eps E² = 1, Eqs. (7) and (12). The eigenvalue λ may be 0."""
    bessels = Bessels(l, eigenvalues)
    value, slope = bessels(np.ones(1))[..., 0]
    # 1/A² of Eq. (31), written with j_l and its slope. That is Eq. (28) with F G = 0, and for VSC
    # it reduces to Eq. (37).
    energy = eps / 2 * (slope * (slope + value) + (eigenvalues**2 - l * (l + 1)) * value**2)
    energy_at_zero = eps * l + l + 1  # Eq. (38)
    return Family("static", bessels, np.where(eigenvalues, energy, energy_at_zero) ** -0.5)


def regular_waves(l: int, k: Array) -> list[Family]:
    """The vacuum waves j_l(kr) Y1 (TE) and their curls over -k (TM)."""
    bessels = Bessels(l, k)
    growth = np.exp(abs(k.imag))
    return [Family("TE", bessels, growth), Family("TM", bessels, growth / k)]
