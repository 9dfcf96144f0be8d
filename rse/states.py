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

from .arrays import Array, gauss, nodes_for


@dataclass(frozen=True, eq=False)
class Family:
    """The states of one l and one kind: "TE", "TM" or "static"."""

    l: int
    kind: str
    q: Array  # nk with Re k >= 0, or lambda
    amplitude: Array  # of `_bessel`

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
        if not np.iscomplexobj(self.q):
            return np.zeros(self.q.size, bool)
        square = self.scalar(np.ones(1))[0][:, 0] ** 2
        second = np.diff(self.parent, prepend=-1) == 0
        return second | (~self.paired & (square.real < 0))[self.parent]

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
        starts = np.flatnonzero(np.diff(self.parent, prepend=-1))
        return np.add.reduceat(weights[:, None] * values, starts, axis=-2)

    @cached_property
    def _rim(self) -> tuple[Array, Array]:
        return _bessel(self.l, self.q, np.ones(1))

    def scalar(self, r: Array) -> tuple[Array, Array]:
        """f and f' of each state, at r > 0."""
        value, slope = self._rim if r.tolist() == [1] else _bessel(self.l, self.q, r)
        return self.amplitude[:, None] * value, self.amplitude[:, None] * slope

    def components(self, r: Array) -> Array:
        """The real functions along their harmonics: shape (harmonics, functions, radii)."""
        (f, slope), s = self.scalar(r), np.sqrt(self.l * (self.l + 1))
        if self.kind == "TE":
            return self.real(f[None])
        parts = [f / r + slope, s * f / r] if self.kind == "TM" else [-s * f / r, -slope]
        return self.real(np.array(parts))

    @cached_property
    def sample_count(self) -> int:
        """How many Gauss nodes in r interpolate these functions; few values, to share tables."""
        return 8 * -(-nodes_for(max(abs(self.q).max(), self.l)) // 4)

    @cached_property
    def samples(self) -> Array:
        """`components` at those nodes, kept for all blocks that hold this family."""
        return self.components(gauss(self.sample_count)[0])

    def curl(self) -> "Family":
        """The curls of these resonant states, up to a sign."""
        if self.kind == "TE":
            return replace(self, kind="TM")
        return replace(self, kind="TE", amplitude=self.amplitude * self.q**2)


def _bessel(l: int, q: Array, r: Array) -> tuple[Array, Array]:
    """j_l(q r) exp(-|Im q|) and its derivative in r; r^l stands in at q = 0."""
    x = q[:, None] * r
    if np.iscomplexobj(q):
        scale = np.sqrt(np.pi / (2 * x)) * np.exp(abs(q.imag)[:, None] * (r - 1))
        value, higher = jve(l + 0.5, x) * scale, jve(l + 1.5, x) * scale
    else:
        value, higher = np.where(x == 0, r**l, spherical_jn(l, x)), spherical_jn(l + 1, x)
    return value, l / r * value - q[:, None] * higher


def resonant(l: int, polarization: str, eps: float, k: Array, weight: Array | float = 1) -> Family:
    """Resonant states, normalised so that a high-Q one has ∫ eps E² ≈ 1/2, times sqrt(weight)."""
    q = eps**0.5 * k
    value, slope = (column[:, 0] for column in _bessel(l, q, np.ones(1)))
    square = (eps - 1) * np.ones_like(q)
    if polarization == "TM":
        square *= (slope / value + 1) ** 2 + eps * l * (l + 1)
    return Family(l, polarization, q, np.sqrt(weight / square) / value)


def static(l: int, eps: float, eigenvalues: Array) -> Family:
    """Static modes with ∫ eps E² = 1 (Sec. III); an eigenvalue of 0 gives the lambda = 0 mode."""
    value, slope = (column[:, 0] for column in _bessel(l, eigenvalues, np.ones(1)))
    energy = eps / 2 * (slope * (slope + value) + (eigenvalues**2 - l * (l + 1)) * value**2)
    return Family(l, "static", eigenvalues, np.where(eigenvalues, energy, eps * l + l + 1) ** -0.5)


def regular_wave(l: int, polarization: str, k: Array) -> Family:
    """The vacuum waves j_l(kr) Y1 (TE) and their curls over -k (TM)."""
    return Family(l, polarization, k, np.exp(abs(k.imag)) / (k if polarization == "TM" else 1))
