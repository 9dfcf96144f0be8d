"""What the heading of a column says: its quantity, and its unit."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np

from rse.support import units
from rse.support.arrays import Array

_MICRONS = {name: 1e6 * metres for name, metres in units.METRES.items()} | {"angstrom": 1e-4}
_TERAHERTZ = units.ELECTRONVOLTS["THz"]
_ENERGIES = units.ELECTRONVOLTS | {"meV": 1e-3, "keV": 1e3}
_ENERGIES |= {
    f"{prefix}Hz": _TERAHERTZ / 1e3**i for i, prefix in enumerate(["T", "G", "M", "k", ""])
}

# The rest are patterns for text as `_plain` leaves it.
_UNITS = {
    "um": "um|mum|microns?|micromet(er|re)s?",
    "nm": "nm|nanomet(er|re)s?",
    "angstrom": "a|aa|angstro?e?ms?",
    "cm-1": r"cm\^?\{?-1\}?|1?/cm",
    "rad/s": r"rad/s(ec)?|rads\^?-1",
}
_UNITS |= {name: re.escape(name.lower()) for name in [*_MICRONS, *_ENERGIES] if name not in _UNITS}

_EPS = r"(eps(ilon)?|e|(relative)?permittivity|dielectric(function|constant))"
_INDEX = r"(n|(refractive)?index)"
_QUANTITIES = {
    "wavelength": r"(vacuum)?(wavelengths?|wl|wvl|lambda0?)",
    "energy": r"(photon)?energy|e|hv|hnu",
    "frequency": r"(angular)?(frequency|freq)|f|nu|omega|wavenumbers?",
    "n": rf"{_INDEX}|(refractiveindex|index)n|re(al)?{_INDEX}|{_INDEX}(re|real|realpart|')",
    "k": rf"k|kappa|extinction(coeff(icient)?)?k?|im(ag)?{_INDEX}|{_INDEX}(im|imag|imaginary|'')",
    "eps1": rf"{_EPS}('|1|re|real|realpart|prime)|re(al)?{_EPS}",
    "eps2": rf"{_EPS}(''|2|i|im|imag|imaginary|imaginarypart|doubleprime)|im(ag)?{_EPS}",
    "eps_r": rf"{_EPS}r?",  # real, or relative: it needs eps2 beside it
}
PLACES = {  # in the spectrum, with the units that each can have
    "wavelength": set(_MICRONS),
    "energy": set(_ENERGIES),
    "frequency": set(_ENERGIES),
    "place": {*_MICRONS, *_ENERGIES},  # a heading that is nothing but a unit
}
_LETTERS = {"μ": "u", "λ": "lambda", "ε": "eps", "κ": "k", "ν": "nu", "ω": "omega", "−": "-"}
_LETTERS |= dict.fromkeys("′’‘`", "'") | dict.fromkeys('"”“', "''")
_BRACKETS = r"[\s()\[\]<>]"


class Heading(NamedTuple):
    quantity: str  # empty if it is unknown
    unit: str = ""  # as it is written, if `unit_of` does not know it


def _plain(text: str) -> str:
    """In lower case, with no accents, and with Latin letters for Greek ones."""
    split = unicodedata.normalize("NFKD", text).lower()
    letters = (_LETTERS.get(own, own) for own in split if not unicodedata.combining(own))
    return "".join(letters).replace("\u200b", "").strip(" \t#%!;:")


def unit_of(text: str) -> str:
    """The unit that this text is, or nothing."""
    bare = re.sub(_BRACKETS, "", re.sub(r"^in ", "", _plain(text)))
    return next((name for name, pattern in _UNITS.items() if re.fullmatch(pattern, bare)), "")


def checked_unit(unit: str) -> str:
    if not isinstance(unit, str) or not (name := unit_of(unit)):
        raise ValueError(f"unit must be one of {', '.join([*_MICRONS, *_ENERGIES])}, not {unit!r}")
    return name


def _quantity(text: str) -> str:
    bare = re.sub(rf"{_BRACKETS}|[_.,]|(?<=\w)-(?=\w)", "", text)
    return next((name for name, pattern in _QUANTITIES.items() if re.fullmatch(pattern, bare)), "")


def heading(cell: str) -> Heading:
    text = re.sub(r"\s*[(\[]\s*(-|1|dimensionless|)\s*[)\]]$", "", _plain(cell))
    if quantity := _quantity(text):
        return Heading(quantity)
    unknown_unit = Heading("")
    for cut in range(1, len(text)):
        if text[cut] in "([,/_ " and (quantity := _quantity(text[:cut])) in PLACES:
            if unit := unit_of(text[cut:].lstrip(",/_ ")):
                return Heading(quantity, unit)
            if text[cut] in "([":
                unknown_unit = Heading(quantity, text[cut:].strip("()[] "))
    # A lone "a" or "m" is more likely some other quantity than a unit.
    return Heading("place", unit_of(text)) if len(text) > 1 and unit_of(text) else unknown_unit


def in_microns(values: Array, unit: str) -> Array:
    """The vacuum wavelengths of these places in the spectrum."""
    if unit in _MICRONS:
        return values * _MICRONS[unit]
    with np.errstate(over="ignore", divide="ignore"):
        return units.EV_TIMES_MICRON / (values * _ENERGIES[unit])
