"""The basis sphere by itself, for those who study the method."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rse.basis import sphere, states
from rse.support import checks, memory
from rse.support.arrays import Array


@dataclass(frozen=True)
class StaticModes:
    """Normalised static modes of one l: ψ = f(r) Y_lm. Results have one row for each mode."""

    eps: float
    _family: states.Family

    @property
    def eigenvalues(self) -> Array:
        """lambda R."""
        return self._family.q

    def _radial(self, r: Any) -> tuple[Array, Array]:
        r = np.maximum(np.atleast_1d(checks.real_array("r", r)), 1e-100)
        power = self._family.l + 1
        value, slope = self._family.scalar(np.minimum(r, 1))
        value = value / np.maximum(r, 1) ** power
        return value, np.where(r <= 1, slope, -power * value / r)

    def potential(self, r: Any) -> Array:
        """f(r)."""
        return self._radial(r)[0]

    def slope(self, r: Any) -> Array:
        """f'(r), which is -E_r; at r = 1, from inside."""
        return self._radial(r)[1]

    def volume_charge(self, r: Any) -> Array:
        """The radial part of div D."""
        return self.eps * self.eigenvalues[:, None] ** 2 * self.potential(r) * np.less_equal(r, 1)

    @property
    def surface_charge(self) -> Array:
        """The jump of D_r at r = 1."""
        return (self.eps * self.slope(1.0) + (self._family.l + 1) * self.potential(1.0))[:, 0]


@dataclass(frozen=True)
class BasisSphere:
    """A dielectric sphere of radius 1 in vacuum."""

    eps: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "eps", checks.real("eps", self.eps))
        if self.eps <= 1:
            raise ValueError(f"eps must exceed 1, for the sphere to resonate; it is {self.eps}")

    def resonances(self, l: int, polarization: str, kmax: float) -> Array:
        """Every k with abs(nk) < kmax, the mirror images -k* included, sorted by Re k."""
        l, kmax = checks.integer("l", l, 1), checks.positive("kmax", kmax)
        polarization = checks.choice("polarization", polarization, sphere.POLARIZATIONS)
        if l > sphere.highest_l(self.eps, kmax):
            return np.empty(0, complex)
        memory.require(300 * kmax * (l + 3), f"a basis with kmax = {kmax:g}")
        k = sphere.resonances(self.eps, kmax, range(l, l + 1))[l, polarization]
        return np.sort(np.concatenate([k, -k[k.real > 0].conj()]))

    def static_modes(self, l: int, static: str, kmax_static: float) -> StaticModes:
        """The "vsc" modes (lambda = 0 first) or "vc" modes with lambda < kmax_static."""
        l, cut = checks.integer("l", l, 0), checks.positive("kmax_static", kmax_static)
        static = checks.choice("static", static, ("vsc", "vc"))
        memory.require(300 * cut, f"a basis with kmax_static = {cut:g}")
        found = sphere.static_eigenvalues(static, self.eps, cut, range(l, l + 1))[l]
        return StaticModes(self.eps, states.static(l, self.eps, found))
