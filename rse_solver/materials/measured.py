"""Measured optical constants, which hold at real frequencies within their range."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rse_solver.materials import fitting
from rse_solver.materials.curves import Curve, Table
from rse_solver.materials.dispersive import Model, Oscillators
from rse_solver.materials.material import Material
from rse_solver.support.arrays import Array
from rse_solver.support.memo import shared
from rse_solver.support.units import EV_TIMES_MICRON

_ROUNDING = 5e-6  # relative; a range may be asked for to its very end, typed to six digits
# A fit reaches beyond its range, where there are data: for modes near the ends, and until it has
# enough rows of a table, lest a narrow range take its slope from the noise of two of them.
_PADDING = 1.04, 1.25  # at least and at most
_ENOUGH_ROWS = 10
_RIVAL_STRETCH = 1.2  # halfway between two widths of the bands
_SHOWN_DOTS = 80


@dataclass(frozen=True, eq=False, repr=False)
class Measured(Material):
    """The refractive index n + ik. Without `k` there is no loss."""

    n: Curve
    k: Table | None
    name: str
    reference: str = ""

    def __post_init__(self) -> None:
        short, long = self._wavelengths
        if short > long:
            raise ValueError(f"{self.name} has no wavelength at which both n and k are given")

    @cached_property
    def _digest(self) -> str:
        """Stands for the data, which may be long."""
        return hashlib.sha256(repr((self.n, self.k)).encode()).hexdigest()[:16]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Measured) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"<{self.name}, {_as_text(*self._wavelengths)}, data {self._digest}>"

    @property
    def _curves(self) -> list[Curve]:
        return [self.n, self.k] if self.k else [self.n]

    @cached_property
    def _wavelengths(self) -> tuple[float, float]:
        """In µm, where both n and k are known."""
        shortest, longest = zip(*(curve.span for curve in self._curves), strict=True)
        return max(shortest), min(longest)

    @property
    def _lossless(self) -> bool:
        return not (self.k and any(self.k.values))

    def _span(self) -> tuple[float, float]:
        short, long = self._wavelengths
        return EV_TIMES_MICRON / long, EV_TIMES_MICRON / short

    def _at(self, energy: Array) -> Array:
        if np.any(np.imag(energy)):
            raise ValueError(f"{self.name} was measured at real frequencies: k must be real")
        with np.errstate(divide="ignore"):
            wavelength = EV_TIMES_MICRON / np.real(energy)
        short, long = self._wavelengths
        outside = (wavelength < (1 - _ROUNDING) * short) | (wavelength > (1 + _ROUNDING) * long)
        if outside.any():
            asked = _as_text(wavelength.min(), wavelength.max(), like=(short, long))
            raise ValueError(
                f"{self.name} has data for wavelengths of {_as_text(short, long)}, not {asked}"
            )
        n = self.n(wavelength)
        if not np.all(n >= 0):
            where = _as_text(*2 * [wavelength[~(n >= 0)].flat[0]])
            raise ValueError(f"{self.name} gives no refractive index of zero or more at {where}")
        return (n + 1j * self.k(wavelength)) ** 2 if self.k else n**2 + 0j

    def _nodes(self) -> Array:
        """The energies of its tables' rows, ascending."""
        tables = [curve.wavelength for curve in self._curves if isinstance(curve, Table)]
        return np.unique(EV_TIMES_MICRON / np.concatenate([[], *tables]))

    def _fitted(self, low: float, high: float) -> "Fit":
        """Between these energies."""
        self._at(np.array([low, high]))
        least, most = self._span()
        nodes = self._nodes()
        beyond = max(0, _ENOUGH_ROWS - int(np.sum((low <= nodes) & (nodes <= high)))) // 2
        below = nodes[nodes < low][::-1][:beyond].min(initial=low)
        above = nodes[nodes > high][:beyond].max(initial=high)
        lower, higher = np.clip([low / below, above / high], *_PADDING)
        band = max(low / lower, least), min(high * higher, most)
        return _fit(self, *(float(f"{end:.12g}") for end in band))  # alike at each step of a sweep

    def _picture(self, energy: Array) -> tuple[Material, Array]:
        dots = self._nodes()
        dots = dots[(energy[0] <= dots) & (dots <= energy[-1])]
        if not isinstance(self.n, Table) or not dots.size:
            dots = energy
        return self._fitted(energy[0], energy[-1]), dots[:: 1 + dots.size // _SHOWN_DOTS]


@dataclass(frozen=True)
class Fit(Model):
    """A causal and passive model of some `data`, with the columns of `Oscillators`."""

    data: Measured
    eps_inf: float
    weight: tuple[float, ...]
    resonance: tuple[float, ...]
    damping: tuple[float, ...]
    rival: "Fit | None" = field(default=None, compare=False, repr=False)  # with other poles

    _legend = ", fit"

    @cached_property
    def _oscillators(self) -> Oscillators:
        return Oscillators(np.array(self.weight), np.array(self.resonance), np.array(self.damping))

    def _doubt(self, energy: Array) -> Array:
        """How far two fits of the same data differ. That grows away from the real axis."""
        return abs(self._at(energy) - (self.rival or self)._at(energy))

    def _measured(self, energy: Array) -> Array:
        """Return eps of the data at real energies, which are moved into the data's range."""
        return self.data._at(np.clip(energy, *self.data._span()))

    def _misfit(self, energy: Array) -> Array:
        """The data less the fit, at real energies, which are moved into the data's range."""
        energy = np.clip(energy, *self.data._span())
        return self.data._at(energy) - self._at(energy)


@dataclass(frozen=True)
class PassiveData(Material):
    """The data of a fit at real energies, with any negative loss replaced by zero.

    Just beyond the range of the data, the loss and the misfit keep their last values.
    """

    fit: Fit

    @property
    def _lossless(self) -> bool:
        return self.fit.data._lossless

    def _span(self) -> tuple[float, float]:
        return self.fit.data._span()

    def _at(self, energy: Array) -> Array:
        eps = self.fit._measured(energy)
        low, high = self._span()
        if np.any((energy < low) | (energy > high)):
            eps.real = (self.fit._at(energy) + self.fit._misfit(energy)).real
        return eps.real + 1j * np.maximum(eps.imag, 0)


@shared(8)
def _fit(data: Measured, low: float, high: float) -> Fit:
    def stretched(stretch: float) -> Fit:
        eps_inf, oscillators = fitting.fit(data._at, low, high, data._nodes(), stretch)
        weight, resonance, damping = (tuple(row.tolist()) for row in oscillators)
        return Fit(data, eps_inf, weight, resonance, damping)

    return replace(stretched(1), rival=stretched(_RIVAL_STRETCH))


def _as_text(short: float, long: float, like: tuple[float, float] | None = None) -> str:
    """From wavelengths in µm, in the unit that suits them or another range."""
    shortest, longest = like or (short, long)
    scale, unit = (1e3, "nm") if shortest < 1 and longest < 10 else (1, "µm")
    ends = dict.fromkeys(f"{scale * end:.6g}" for end in (short, long))
    return f"{' to '.join(ends)} {unit}"
