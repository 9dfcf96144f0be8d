"""Measured optical constants, and the oscillator models that are fitted to them.

Measured data hold only at real frequencies within their range. Their fit can also be evaluated at
the complex frequency of a mode.
"""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rse_solver.materials import fitting
from rse_solver.materials.curves import Curve, Table
from rse_solver.materials.dispersive import OscillatorModel, Oscillators
from rse_solver.materials.material import Material
from rse_solver.support.arrays import Array
from rse_solver.support.memo import shared
from rse_solver.support.units import EV_TIMES_MICRON

# A wavelength may lie outside the data by this relative amount, so that the end of their range can
# be typed to six digits.
_RANGE_TOLERANCE = 5e-6
# A fit extends beyond each end of the requested range, as far as there are data, by a factor
# between these two. That serves the modes near the ends.
_PADDING_FACTORS = 1.04, 1.25
# Within the limits of the padding, the fitted range grows until it has about this many rows of a
# table. Otherwise a narrow range would take its slope from the noise of two rows.
_MIN_FITTED_ROWS = 10
# The second fit has bands that are wider by this factor, which puts them halfway between two widths
# of the first fit.
_SECOND_FIT_STRETCH = 1.2
# A plot marks at most this many data points.
_MAX_PLOTTED_POINTS = 80


@dataclass(frozen=True, eq=False, repr=False)
class Measured(Material):
    """A material that is given by its measured refractive index n + ik.

    If `k` is None, there is no loss. Two materials are equal if their data are, whatever their
    names.
    """

    n: Curve
    k: Table | None
    name: str
    reference: str = ""

    def __post_init__(self) -> None:
        short, long = self._wavelength_range
        if short > long:
            raise ValueError(f"{self.name} has no wavelength at which both n and k are given")

    @cached_property
    def _digest(self) -> str:
        """A hash of the data, by which materials are compared, since the data may be long."""
        return hashlib.sha256(repr((self.n, self.k)).encode()).hexdigest()[:16]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Measured) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"<{self.name}, {_format_wavelengths(*self._wavelength_range)}, data {self._digest}>"

    @property
    def _curves(self) -> list[Curve]:
        """The curve of n, and the curve of k if there is one."""
        return [self.n, self.k] if self.k else [self.n]

    @cached_property
    def _wavelength_range(self) -> tuple[float, float]:
        """The shortest and the longest wavelength, in µm, at which both n and k are known."""
        shortest, longest = zip(*(curve.span for curve in self._curves), strict=True)
        return max(shortest), min(longest)

    @property
    def _lossless(self) -> bool:
        return not (self.k and any(self.k.values))

    def _energy_range(self) -> tuple[float, float]:
        """Return the lowest and the highest photon energy of the data, in eV."""
        short, long = self._wavelength_range
        return EV_TIMES_MICRON / long, EV_TIMES_MICRON / short

    def _eps_at_energy(self, energy: Array) -> Array:
        """Return eps = (n + ik)² at these real photon energies in eV.

        Raise a ValueError outside the range of the data, and where n is negative or undefined.
        """
        if np.any(np.imag(energy)):
            raise ValueError(f"{self.name} was measured at real frequencies: k must be real")
        with np.errstate(divide="ignore"):
            wavelength = EV_TIMES_MICRON / np.real(energy)
        short, long = self._wavelength_range
        too_short = wavelength < (1 - _RANGE_TOLERANCE) * short
        too_long = wavelength > (1 + _RANGE_TOLERANCE) * long
        if (too_short | too_long).any():
            known = _format_wavelengths(short, long)
            asked = _format_wavelengths(wavelength.min(), wavelength.max(), (short, long))
            raise ValueError(f"{self.name} has data for wavelengths of {known}, not {asked}")
        n = self.n(wavelength)
        if not np.all(n >= 0):
            where = _format_wavelengths(*2 * [wavelength[~(n >= 0)].flat[0]])
            raise ValueError(f"{self.name} gives no refractive index of zero or more at {where}")
        return (n + 1j * self.k(wavelength)) ** 2 if self.k else n**2 + 0j

    def _require_data_at(self, energy: Array) -> None:
        """Raise a ValueError unless the data give a valid eps at all these energies in eV."""
        self._eps_at_energy(energy)

    def _table_energies(self) -> Array:
        """Return the ascending photon energies, in eV, of the rows of the tables of n and k."""
        tables = [curve.wavelength for curve in self._curves if isinstance(curve, Table)]
        return np.unique(EV_TIMES_MICRON / np.concatenate([[], *tables]))

    def _fit_between(self, low: float, high: float) -> "FittedModel":
        """Return an oscillator model that fits the data from `low` to `high`, in eV.

        The fitted range is somewhat wider than the requested one, as far as there are data.
        """
        self._require_data_at(np.array([low, high]))
        data_low, data_high = self._energy_range()
        rows = self._table_energies()
        extra_rows = max(0, _MIN_FITTED_ROWS - int(np.sum((low <= rows) & (rows <= high)))) // 2
        below = rows[rows < low][::-1][:extra_rows].min(initial=low)
        above = rows[rows > high][:extra_rows].max(initial=high)
        low_factor, high_factor = np.clip([low / below, above / high], *_PADDING_FACTORS)
        fit_range = max(low / low_factor, data_low), min(high * high_factor, data_high)
        # The ends are rounded, so that every step of a sweep gets exactly the same fit.
        return _fit_twice(self, *(float(f"{end:.12g}") for end in fit_range))

    def _plot_contents(self, energy: Array) -> tuple[Material, Array]:
        """Return the fit over these ascending energies, and the energies of the data points.

        If n is a formula, or no row of a table is in the range, the data points are samples.
        """
        data_energy = self._table_energies()
        data_energy = data_energy[(energy[0] <= data_energy) & (data_energy <= energy[-1])]
        if not isinstance(self.n, Table) or not data_energy.size:
            data_energy = energy
        stride = 1 + data_energy.size // _MAX_PLOTTED_POINTS
        return self._fit_between(energy[0], energy[-1]), data_energy[::stride]


@dataclass(frozen=True)
class FittedModel(OscillatorModel):
    """A causal and passive oscillator model that was fitted to the measured `data`.

    `weight`, `resonance` and `damping` are the arrays of `Oscillators`, as hashable tuples.
    """

    data: Measured
    eps_inf: float
    weight: tuple[float, ...]
    resonance: tuple[float, ...]
    damping: tuple[float, ...]
    # A fit to the same data with other poles. A model that was read from a file has none.
    second_fit: "FittedModel | None" = field(default=None, compare=False, repr=False)

    _legend_suffix = ", fit"

    @cached_property
    def _oscillators(self) -> Oscillators:
        return Oscillators(np.array(self.weight), np.array(self.resonance), np.array(self.damping))

    def continuation_error(self, energy: Array) -> Array:
        """Return an estimate of the error of eps at complex energies in eV.

        It is the absolute difference between two fits to the same data, which grows away from the
        real axis. It is zero if there is no second fit.
        """
        return abs(self._eps_at_energy(energy) - (self.second_fit or self)._eps_at_energy(energy))

    def measured_eps(self, energy: Array) -> Array:
        """Return the measured eps at real energies in eV, or its last value beyond the data."""
        return self.data._eps_at_energy(np.clip(energy, *self.data._energy_range()))

    def residual(self, energy: Array) -> Array:
        """Return the measured eps minus the fitted eps, at real energies in eV.

        The energies are first clipped to the range of the data.
        """
        energy = np.clip(energy, *self.data._energy_range())
        return self.data._eps_at_energy(energy) - self._eps_at_energy(energy)


@dataclass(frozen=True)
class PassiveData(Material):
    """The measured data behind a fit, at real energies, with any negative loss replaced by zero.

    Just beyond the range of the data, Im eps keeps its last value. Re eps follows the fit there,
    shifted by the last difference between the data and the fit.
    """

    fit: FittedModel

    @property
    def _lossless(self) -> bool:
        return self.fit.data._lossless

    def _energy_range(self) -> tuple[float, float]:
        return self.fit.data._energy_range()

    def _eps_at_energy(self, energy: Array) -> Array:
        """Return the measured eps without gain, at real photon energies in eV."""
        if np.any(np.imag(energy)):  # In an absorbing medium, a real κ has a complex energy.
            change = self.fit._eps_at_energy(energy) - self.fit._eps_at_energy(energy.real)
            return self._eps_at_energy(energy.real) + change
        energy = np.real(energy)
        eps = self.fit.measured_eps(energy)
        low, high = self._energy_range()
        if np.any((energy < low) | (energy > high)):
            eps.real = (self.fit._eps_at_energy(energy) + self.fit.residual(energy)).real
        return eps.real + 1j * np.maximum(eps.imag, 0)


@shared(8)
def _fit_twice(data: Measured, low: float, high: float) -> FittedModel:
    """Return the fit to the data from `low` to `high` in eV, which carries a second fit."""

    def fit_with_stretch(stretch: float) -> FittedModel:
        eps_inf, oscillators = fitting.fit(
            data._eps_at_energy, low, high, data._table_energies(), stretch
        )
        weight, resonance, damping = (tuple(row.tolist()) for row in oscillators)
        return FittedModel(data, eps_inf, weight, resonance, damping)

    return replace(fit_with_stretch(1), second_fit=fit_with_stretch(_SECOND_FIT_STRETCH))


def _format_wavelengths(
    short: float, long: float, unit_range: tuple[float, float] | None = None
) -> str:
    """Return a range of wavelengths, given in µm, as text such as "400 to 700 nm".

    The unit is nm or µm, whichever suits `unit_range`. By default that is the range itself.
    """
    shortest, longest = unit_range or (short, long)
    scale, unit = (1e3, "nm") if shortest < 1 and longest < 10 else (1, "µm")
    ends = dict.fromkeys(f"{scale * end:.6g}" for end in (short, long))
    return f"{' to '.join(ends)} {unit}"
