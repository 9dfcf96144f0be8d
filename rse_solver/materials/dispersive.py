"""Permittivities that are sums of oscillators, and so have a value at every complex frequency."""

import warnings
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rse_solver.materials.material import Material
from rse_solver.support import checks, units
from rse_solver.support.arrays import Array

_SHOWN = 0.4, 1.5  # a picture runs from this times the lowest pole's energy to this the highest's
_DRUDE_SHOWN = 0.3  # of the plasma energy, which stands for a Drude pole's
_VISIBLE = 2.0  # eV, for a picture without any pole


class Oscillators(NamedTuple):
    """Each adds weight / (resonance² - E² - i damping E) to eps. Energies are in eV."""

    weight: Array
    resonance: Array
    damping: Array

    def terms(self, energy: Array) -> Array:
        """Shape (*energy.shape, oscillators)."""
        return self.weight / self._denominator(energy)

    def slopes(self, energy: Array) -> Array:
        """Their derivatives in the energy."""
        rate = 2 * energy[..., None] + 1j * self.damping
        return self.weight * rate / self._denominator(energy) ** 2

    def _denominator(self, energy: Array) -> Array:
        e = energy[..., None]
        return self.resonance**2 - e * (e + 1j * self.damping)

    @property
    def poles(self) -> Array:
        """Those off the imaginary axis, with Re E > 0."""
        square = self.resonance**2 - self.damping**2 / 4
        swings = (square > 0) & (self.weight != 0)
        return np.sqrt(square[swings]) - 0.5j * self.damping[swings]


class Model(Material):
    """`eps_inf` plus oscillators: what `solve` needs of a material."""

    eps_inf: float

    @property
    @abstractmethod
    def _oscillators(self) -> Oscillators: ...

    def _at(self, energy: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            eps = self.eps_inf + self._oscillators.terms(np.asarray(energy)).sum(axis=-1)
        if not np.isfinite(eps).all():
            raise ValueError(f"eps is infinite there: at k = 0, or at an undamped pole, of {self}")
        return eps

    @property
    def _lossless(self) -> bool:
        return not self._oscillators.damping.any()

    def _slope(self, energy: Array) -> Array:
        return self._oscillators.slopes(np.asarray(energy)).sum(axis=-1)

    def _span(self) -> tuple[float, float]:
        weight, resonance, _ = self._oscillators
        energies = np.where(resonance, resonance, _DRUDE_SHOWN * abs(weight) ** 0.5)
        energies = energies[energies > 0] if energies.any() else np.array([_VISIBLE])
        return _SHOWN[0] * energies.min(), _SHOWN[1] * energies.max()


def _set_energies(pole: "Drude | Lorentz", positive: str) -> None:
    checks.choice("unit", pole.unit, units.ELECTRONVOLTS)
    if checks.real("damping", pole.damping) < 0:
        raise ValueError(
            f"damping must be zero or positive, not {pole.damping}: time runs as exp(-iωt)"
        )
    for name in (positive, "damping"):
        value = checks.length(name, getattr(pole, name), or_zero=name == "damping")
        object.__setattr__(pole, name, value)


@dataclass(frozen=True)
class Drude:
    """Free carriers, which add -plasma² / (E² + i damping E) to eps at the photon energy E.

    Parameters
    ----------
    plasma, damping : float
    unit : {"eV", "THz", "rad/s", "cm-1"}, default "eV"
        Of both. "THz" counts cycles, not radians.

    Examples
    --------
    >>> rse.Drude(plasma=8.95, damping=0.069)
    Drude(plasma=8.95, damping=0.069, unit='eV')
    """

    plasma: float
    damping: float
    unit: str = "eV"

    def __post_init__(self) -> None:
        _set_energies(self, "plasma")

    def _oscillator(self) -> tuple[float, float, float]:
        scale = units.ELECTRONVOLTS[self.unit]
        return (scale * self.plasma) ** 2, 0, scale * self.damping


@dataclass(frozen=True)
class Lorentz:
    """A line, which adds strength resonance² / (resonance² - E² - i damping E) to eps.

    Parameters
    ----------
    strength : float
        What it adds to the static eps. A negative one means gain.
    resonance, damping : float
        The photon energy E of the line, and its full width.
    unit : {"eV", "THz", "rad/s", "cm-1"}, default "eV"
        Of these two. "THz" counts cycles, not radians.

    Examples
    --------
    >>> rse.Lorentz(strength=3.2, resonance=797, damping=4, unit="cm-1").resonance
    797.0
    """

    strength: float
    resonance: float
    damping: float
    unit: str = "eV"

    def __post_init__(self) -> None:
        _set_energies(self, "resonance")
        object.__setattr__(self, "strength", checks.real("strength", self.strength))
        if self.strength < 0:
            warnings.warn(f"strength = {self.strength} means gain", stacklevel=3)

    def _oscillator(self) -> tuple[float, float, float]:
        scale = units.ELECTRONVOLTS[self.unit]
        resonance = scale * self.resonance
        return self.strength * resonance**2, resonance, scale * self.damping


@dataclass(frozen=True)
class Dispersive(Model):
    """A model of a material: `eps_inf` plus the terms of its poles.

    It has the methods of every `Material`.

    Parameters
    ----------
    eps_inf : float, default 1
        The permittivity far above all the poles.
    poles : list of Drude and Lorentz
    reference : str, optional
        The source of these numbers, which files keep.

    Examples
    --------
    >>> metal = rse.Dispersive(eps_inf=9.5, poles=[rse.Drude(plasma=8.95, damping=0.069)])
    >>> print(metal.eps(wavelength=800, unit="nm").round(2))
    (-23.78+1.48j)
    """

    eps_inf: float = 1.0
    poles: Sequence[Drude | Lorentz] = ()
    reference: str = ""

    def __post_init__(self) -> None:
        poles = self.poles
        listed = [poles] if isinstance(poles, Drude | Lorentz) else poles
        poles = tuple(checks.in_order("poles", listed, "a list of Drude and Lorentz poles"))
        for pole in poles:
            if not isinstance(pole, Drude | Lorentz):
                raise TypeError(f"poles must be rse.Drude or rse.Lorentz, not {pole!r}")
        if not isinstance(self.reference, str):
            raise TypeError(f"reference must be text, not {self.reference!r}")
        object.__setattr__(self, "poles", poles)
        object.__setattr__(self, "eps_inf", checks.real("eps_inf", self.eps_inf))
        if not poles and not self.eps_inf:
            raise ValueError("without poles, eps_inf must not be 0")

    @property
    def _oscillators(self) -> Oscillators:
        rows = [pole._oscillator() for pole in self.poles]
        return Oscillators(*np.array(rows, float).reshape(-1, 3).T)
