"""Finding the rows of a result by k, wavelength, frequency or energy, and noticing a mix-up."""

from typing import Any, Protocol

import numpy as np

from rse_solver.results import summaries
from rse_solver.support import checks, units
from rse_solver.support.arrays import TINY, Array

FAR = 1 / 3  # relative distance from the nearest row; this is a factor of 1.5 in k
# In micrometres, k and the wavelength have similar values. So a value that is only this far from
# the nearest row is suspect too, if it fits this many times better as another quantity.
_SUSPECT = 0.05
_BETTER_FIT = 5


class Result(Protocol):
    """`Modes` or `Scattering`. Each also has the attributes wavelength, frequency and energy."""

    @property
    def k(self) -> Array: ...

    @property
    def unit(self) -> str | None: ...


def nearest(result: Result, noun: str, name: str, given: Any) -> Array:
    """Return the row that is nearest to each value, and warn if one is far from every row."""
    values = (checks.complexes if name == "k" else checks.positives)(name, given).ravel()
    column = getattr(result, name)
    gaps = distance(result, name, values)
    for value, gap in zip(values[gaps > _SUSPECT], gaps[gaps > _SUSPECT], strict=True):
        if (advice := meant(result, name, value)) or gap > FAR:
            summaries.warn(
                f"{name} = {value if value.imag else value.real:.6g} is far from every {noun}; "
                f"they have {name} = {summaries.span(column.real)}. "
                + (advice or "Check the unit, or compute a range that includes it.")
            )
            break
    return abs(values[:, None] - column).argmin(axis=1)


def distance(result: Result, name: str, values: Array) -> Array:
    """Return how far each value lies from the nearest row along Re k, as a share of abs(k)."""
    k = (values if name == "k" else units.wave_numbers(name, values, result.unit))[:, None]
    size = np.maximum(np.maximum(abs(k), abs(result.k)), TINY)
    return np.min(abs(k.real - result.k.real) / size, axis=1)


def meant(result: Result, name: str, value: complex) -> str:
    """Return a question that names the quantity as which the value fits far better, or ""."""
    if value.imag or not 1 / units.EXTREME < value.real < units.EXTREME:
        return ""
    values = np.array([value.real])
    gaps = {other: distance(result, other, values)[0] for other in units.symbols(result.unit)}
    best = min(gaps, key=gaps.__getitem__)
    if gaps[name] > max(_SUSPECT, _BETTER_FIT * gaps[best]):
        return f"Did you mean {best}={value.real:.6g}?"
    return ""
