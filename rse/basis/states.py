"""The radial parts of the basis sphere's normalised states, for one l.

Every state derives from a scalar f(r) = amplitude j_l(inner_k r), where `inner_k` is nk for a
resonant state and λ for a static mode. With s = √(l (l + 1)), its field is

    TE: f Y1        TM: ((r f)' Y2 + s f Y3) / r        static: -(s f Y2 / r + f' Y3)

The states at k and -k* are complex conjugates. The expansion uses √2 times their real and
imaginary parts instead, which makes every matrix of a lossless body real (docs/theory.md,
"Real functions").
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import jve, spherical_jn

from rse.basis import bessel
from rse.linalg.quadrature import gauss, nodes_for
from rse.support.arrays import Array

_NODE_MULTIPLE = 8  # numbers of nodes are rounded up to this, so that families share them
_FEW_RADII = 8  # up to here SciPy is quicker than our recurrence
_LONGEST_RECURRENCE = 400  # and past this real argument, as its own runs upwards from l = 0


@dataclass(frozen=True, eq=False)
class Bessels:
    """j_l(inner_k r) exp(-|Im inner_k|) and its derivative in r; r^l stands in at inner_k = 0.

    For a static mode this is the radial part of the potential: Eqs. (17), (21) and (34).
    """

    l: int
    inner_k: Array

    def __call__(self, r: Array) -> Array:
        """Shape (value or slope, states, radii)."""
        if r.tolist() == [1]:
            return self._at_surface
        return self._at_nodes if r is self.nodes else self._evaluate(r)

    @cached_property
    def nodes(self) -> Array:
        """Gauss nodes that interpolate these functions."""
        needed = 2 * nodes_for(max(abs(self.inner_k).max(), self.l))
        return gauss(_NODE_MULTIPLE * int(np.ceil(needed / _NODE_MULTIPLE)))[0]

    @cached_property
    def _at_nodes(self) -> Array:
        return self._evaluate(self.nodes)

    @cached_property
    def _at_surface(self) -> Array:
        return self._evaluate(np.ones(1))

    def _evaluate(self, r: Array) -> Array:
        k = self.inner_k[:, None]
        value, higher = self._pair(np.where(k == 0, 1, k) * r) * np.exp(abs(k.imag) * (r - 1))
        value = np.where(k == 0, r**self.l, value)  # Eq. (35)
        return np.array([value, self.l / r * value - k * higher])

    def _pair(self, x: Array) -> Array:
        """j_l and j_(l+1), times exp(-|Im x|)."""
        degrees = np.array([self.l, self.l + 1])[:, None, None]
        if not self.inner_k.any():
            return np.zeros((2, *x.shape))
        too_long = not np.iscomplexobj(x) and x.max(initial=0) > _LONGEST_RECURRENCE
        if x.shape[1] > _FEW_RADII and not too_long:
            return np.array(bessel.pair(self.l, x))
        if np.iscomplexobj(x):
            return np.sqrt(np.pi / (2 * x)) * jve(degrees + 0.5, x)
        return spherical_jn(degrees, x)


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

    @cached_property
    def samples(self) -> Array:
        """`components` at the nodes that interpolate them."""
        return self.components(self.bessels.nodes)

    def curl(self) -> "Family":
        """The curls of these resonant states, up to a sign."""
        if self.kind == "TE":
            return replace(self, kind="TM")
        return replace(self, kind="TE", amplitude=self.amplitude * self.inner_k**2)

    def potential(self) -> "Family":
        """The potentials of these static modes, as radial fields, so that vectors' tools serve."""
        return replace(self, kind="potential")

    def weighted(self, weights: Array) -> "Family":
        """The first states, with these weights in the Green's function."""
        return replace(self, amplitude=self.amplitude[: weights.size] * np.sqrt(weights))


def resonant(l: int, polarization: str, eps: float, k: Array) -> Family:
    """The solutions of Eq. (1) on the sphere, normalised so that a high-Q one has ∫ eps E² ≈ 1/2.

    They have no divergence, Eqs. (3) and (5). The paper leaves them to its references;
    docs/theory.md, "The basis sphere", has the norm.
    """
    bessels = Bessels(l, eps**0.5 * k)
    value, slope = bessels(np.ones(1))[..., 0]
    square = (slope / value + 1) ** 2 + eps * l * (l + 1) if polarization == "TM" else 1
    # The root's cut is turned off the real axis, where rounding would choose its sign.
    return Family(polarization, bessels, 1j**0.5 / (np.sqrt(1j * (eps - 1) * square) * value))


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
