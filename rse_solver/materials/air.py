"""Convert optical constants that refer to air into absolute ones at vacuum wavelengths."""

import numpy as np

from rse_solver.materials.curves import Curve, Formula, Table
from rse_solver.support.arrays import Array

ZERO_CELSIUS = 273.15
ROOM_TEMPERATURE = ZERO_CELSIUS + 20  # the reference of most glass catalogues
# Dry air at 15 °C and 101.325 kPa: P. E. Ciddor, Appl. Opt. 35, 1566 (1996), Eq. (1).
_STANDARD_AIR = Formula(6, (0, 0.05792105, 238.0185, 0.00167917, 57.362), (0.23, 1.69))
_STANDARD_TEMPERATURE = ZERO_CELSIUS + 15
_SHORTEST = 0.185  # µm; air is opaque below this, and the formula approaches a pole
_COLDEST = 200  # K; a colder sample is in a cryostat, and the air around that is not cold
_FIRST_SAMPLES = 200
_SAMPLING_ERROR = 1e-8  # of n; catalogue formulas are good to about 1e-6
_MOST_BISECTIONS = 10  # this ends the refinement at a pole of the formula


def in_vacuum(curve: Curve, kelvin: float, *, relative: bool, air_wavelength: bool) -> Table:
    """Return n or k as a table of absolute values against the vacuum wavelength.

    `relative` says that the values are relative to air at this temperature, and `air_wavelength`
    that the wavelengths were measured in that air.
    """
    table = curve if isinstance(curve, Table) else _sampled(curve)
    wavelength, values = np.array([table.wavelength, table.values])
    index = _index_of_air(wavelength, kelvin if kelvin >= _COLDEST else ROOM_TEMPERATURE)
    if relative:
        values = values * index
    if not air_wavelength:
        return Table.of(wavelength, values)
    # The range moves by 0.03 %. Its stated lower end stays valid, by linear extrapolation.
    vacuum = wavelength * index
    slope = (values[1] - values[0]) / (vacuum[1] - vacuum[0]) if len(values) > 1 else 0
    first = max(values[0] + slope * (wavelength[0] - vacuum[0]), min(values[0], 0))
    return Table.of(np.append(wavelength[0], vacuum), np.append(first, values))


def _index_of_air(wavelength: Array, kelvin: float) -> Array:
    """Return the index of dry air at normal pressure, where n - 1 goes with the density."""
    standard = _STANDARD_AIR(np.maximum(wavelength, _SHORTEST))
    return 1 + (standard - 1) * _STANDARD_TEMPERATURE / kelvin


def _sampled(formula: Formula) -> Table:
    """Return a table that follows the formula, since a stored formula cannot include air."""
    wavelength = np.geomspace(formula.span[0], formula.span[1], _FIRST_SAMPLES)
    for _ in range(_MOST_BISECTIONS):
        values = formula(wavelength)
        middle = (wavelength[:-1] + wavelength[1:]) / 2
        coarse = abs(formula(middle) - (values[:-1] + values[1:]) / 2) > _SAMPLING_ERROR
        wavelength = np.union1d(wavelength, middle[coarse])
    values = formula(wavelength)
    if (undefined := ~np.isfinite(values)).any():
        raise ValueError(
            f"the formula gives no real n at {wavelength[undefined][0]:.4g} µm, so it cannot be "
            "converted from air: narrow its wavelength_range"
        )
    return Table.of(wavelength, values)
