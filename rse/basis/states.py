"""The radial parts of the basis sphere's normalised states, for one l.

Every state derives from a scalar f(r) = amplitude j_l(q r), with s = sqrt(l (l + 1)):

    TE: f Y1        TM: ((r f)' Y2 + s f Y3) / r        static: -(s f Y2 / r + f' Y3)

The states at k and -k* are complex conjugates. The expansion uses sqrt(2) times their real
and imaginary parts instead, which makes every matrix of a lossless body real.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import jve, spherical_jn

from rse.basis import bessel
from rse.support.arrays import Array, gauss, nodes_for


@dataclass(frozen=True, eq=False)
class Bessels:
    """j_l(q r) exp(-|Im q|) and its derivative in r, for each q; r^l stands in at q = 0."""

    l: int
    q: Array

    def __call__(self, r: Array) -> Array:
        if r.tolist() == [1]:
            return self._rim
        return self._samples if r is self.nodes else self._evaluate(r)

    @cached_property
    def nodes(self) -> Array:
        """Gauss nodes that interpolate these functions; their number is rounded, to be shared."""
        return gauss(8 * -(-nodes_for(max(abs(self.q).max(), self.l)) // 4))[0]

    @cached_property
    def _samples(self) -> Array:
        return self._evaluate(self.nodes)

    @cached_property
    def _rim(self) -> Array:
        return self._evaluate(np.ones(1))

    def _evaluate(self, r: Array) -> Array:
        l, q = self.l, self.q[:, None]
        x, orders = np.where(q == 0, 1, q) * r, np.array([l, l + 1])[:, None, None]
        if not q.any():
            pair = np.zeros((2, *x.shape))
        elif r.size > 8:
            pair = np.array(bessel.pair(l, x))
        elif np.iscomplexobj(q):
            pair = np.sqrt(np.pi / (2 * x)) * jve(orders + 0.5, x)
        else:
            pair = spherical_jn(orders, x)
        value, higher = pair * np.exp(abs(q.imag) * (r - 1))
        value = np.where(q == 0, r**l, value)
        return np.array([value, l / r * value - q * higher])


@dataclass(frozen=True, eq=False)
class Family:
    """The states of one l and one kind: "TE", "TM" or "static".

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
    def q(self) -> Array:
        """nk with Re k >= 0, or lambda."""
        return self.bessels.q[: self.amplitude.size]

    @property
    def harmonics(self) -> tuple[int, ...]:
        return (1,) if self.kind == "TE" else (2, 3)

    @cached_property
    def paired(self) -> Array:
        """Which states have a mirror image at -k*."""
        return (self.q.real > 0) & np.iscomplexobj(self.q)

    @cached_property
    def parent(self) -> Array:
        """The state that each real function comes from."""
        return np.repeat(np.arange(self.q.size), 1 + self.paired)

    @cached_property
    def imaginary(self) -> Array:
        """Which real functions are imaginary parts. An unpaired state is real or imaginary."""
        flags = np.zeros(self.parent.size, bool)
        flags[1:] = self.parent[1:] == self.parent[:-1]
        if np.iscomplexobj(self.q) and not self.paired.all():
            square = self.scalar(np.ones(1))[0, :, 0] ** 2
            flags |= (~self.paired & (square.real < 0))[self.parent]
        return flags

    @cached_property
    def projection(self) -> Array:
        """Real function i is Re(projection[i] * state[parent[i]])."""
        return np.where(self.imaginary, -1j, 1) * np.sqrt(1 + self.paired)[self.parent]

    def __len__(self) -> int:
        return self.parent.size

    def real(self, values: Array) -> Array:
        """From values of the states, along the axis before the last, to real functions."""
        return (self.projection[:, None] * values[..., self.parent, :]).real

    def states(self, values: Array) -> Array:
        """The inverse of `real`."""
        weights = self.projection.conj() / (1 + self.paired)[self.parent]
        starts = np.searchsorted(self.parent, np.arange(self.q.size))
        return np.add.reduceat(weights[:, None] * values, starts, axis=-2)

    def scalar(self, r: Array) -> Array:
        """f and f' of each state, at r > 0."""
        return self.amplitude[:, None] * self.bessels(r)[:, : self.amplitude.size]

    def components(self, r: Array) -> Array:
        """The real functions along their harmonics: shape (harmonics, functions, radii)."""
        (f, slope), s = self.real(self.scalar(r)), (self.l * (self.l + 1)) ** 0.5
        if self.kind == "TE":
            return f[None]
        return np.array([f / r + slope, s * f / r] if self.kind == "TM" else [-s * f / r, -slope])

    @cached_property
    def samples(self) -> Array:
        return self.components(self.bessels.nodes)

    def curl(self) -> "Family":
        """The curls of these resonant states, up to a sign."""
        if self.kind == "TE":
            return replace(self, kind="TM")
        return replace(self, kind="TE", amplitude=self.amplitude * self.q**2)

    def weighted(self, weights: Array) -> "Family":
        """The first states, with these weights in the Green's function."""
        return replace(self, amplitude=self.amplitude[: weights.size] * np.sqrt(weights))


def resonant(l: int, polarization: str, eps: float, k: Array) -> Family:
    """Resonant states, normalised so that a high-Q one has ∫ eps E² ≈ 1/2."""
    bessels = Bessels(l, eps**0.5 * k)
    value, slope = bessels(np.ones(1))[..., 0]
    square = (slope / value + 1) ** 2 + eps * l * (l + 1) if polarization == "TM" else 1
    # The root's cut is turned off the real axis, where rounding would choose its sign.
    return Family(polarization, bessels, 1j**0.5 / (np.sqrt(1j * (eps - 1) * square) * value))


def static(l: int, eps: float, eigenvalues: Array) -> Family:
    """Static modes with ∫ eps E² = 1 (Sec. III); an eigenvalue of 0 gives the lambda = 0 mode."""
    bessels = Bessels(l, eigenvalues)
    value, slope = bessels(np.ones(1))[..., 0]
    energy = eps / 2 * (slope * (slope + value) + (eigenvalues**2 - l * (l + 1)) * value**2)
    return Family("static", bessels, np.where(eigenvalues, energy, eps * l + l + 1) ** -0.5)


def regular_waves(l: int, k: Array) -> list[Family]:
    """The vacuum waves j_l(kr) Y1 (TE) and their curls over -k (TM)."""
    bessels, growth = Bessels(l, k), np.exp(abs(k.imag))
    return [Family("TE", bessels, growth), Family("TM", bessels, growth / k)]
