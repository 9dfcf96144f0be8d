"""Units of length, and the three ways to name a place in the spectrum."""

from typing import Any

import numpy as np
from scipy.constants import elementary_charge, hbar, speed_of_light

from rse.support.arrays import Array

METRES = {"pm": 1e-12, "nm": 1e-9, "um": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0}
_HBAR = hbar / elementary_charge  # in eV s
_HBAR_C = _HBAR * speed_of_light  # in eV m
# The photon energy of one unit. "THz" counts cycles, and "cm-1" wavelengths in a centimetre.
ELECTRONVOLTS = {
    "eV": 1.0,
    "THz": 2 * np.pi * _HBAR * 1e12,
    "rad/s": _HBAR,
    "cm-1": 2 * np.pi * _HBAR_C * 1e2,
}
EV_TIMES_MICRON = 2 * np.pi * _HBAR_C * 1e6  # a photon's energy times its wavelength
_EXTREME = 1e100  # the powers of a larger value, or of a smaller than its inverse, would overflow
_SPELLINGS = {"µm": "um", "μm": "um", "micron": "um", "microns": "um"}


def length_unit(unit: str | None) -> str | None:
    if unit is None:
        return None
    name = str(unit).strip().lower()
    if (name := _SPELLINGS.get(name, name)) not in METRES:
        raise ValueError(f"unit must be one of {', '.join(METRES)}, not {unit!r}")
    return name


def hertz_per_wave_number(unit: str | None) -> float:
    if unit is None:
        raise ValueError('a frequency needs the unit of length: pass one, such as unit="nm"')
    return speed_of_light / (2 * np.pi * METRES[unit])


def electronvolts_per_wave_number(unit: str | None) -> float:
    if unit is None:
        raise ValueError(
            'a dispersive material needs the unit of length: pass one, such as unit="nm"'
        )
    return _HBAR_C / METRES[unit]


def only_one(**given: Any) -> tuple[str, Any]:
    """Which of k, wavelength and frequency is given, and its value."""
    names = [name for name, value in given.items() if value is not None]
    if len(names) != 1:
        found = f"not both {' and '.join(names)}" if names else "but none is given"
        raise ValueError(f"give exactly one of k, wavelength and frequency, {found}")
    return names[0], given[names[0]]


def wave_numbers(name: str, values: Array, unit: str | None) -> Array:
    """From k, wavelength or frequency."""
    if name == "wavelength" and np.any(values <= 0):
        raise ValueError("wavelength must be positive")
    if np.any((values != 0) & ((values < 1 / _EXTREME) | (values > _EXTREME))):
        raise ValueError(f"{name} must lie between 1e-100 and 1e100: check the unit of length")
    if name == "wavelength":
        return 2 * np.pi / values
    return values / hertz_per_wave_number(unit) if name == "frequency" else values
