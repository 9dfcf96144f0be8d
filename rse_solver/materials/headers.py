"""What the heading of a column says: its quantity, and its unit."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np

from rse_solver.support import units
from rse_solver.support.arrays import Array

_MICRONS = {name: 1e6 * metres for name, metres in units.METRES.items()} | {"angstrom": 1e-4}
_PREFIXES = {"P": "f", "T": "p", "G": "n", "M": "u", "k": "m", "": ""}  # THz is 1/ps, and so on
RADIANS = {f"{large}Hz": f"rad/{small}s" for large, small in _PREFIXES.items()}
_ENERGIES = units.ELECTRONVOLTS | {"meV": 1e-3, "keV": 1e3}
_ENERGIES |= {name: _ENERGIES["THz"] / 1e3 ** (i - 1) for i, name in enumerate(RADIANS)}
_ENERGIES |= {name: _ENERGIES["rad/s"] * 1e3**i for i, name in enumerate([*RADIANS.values()][::-1])}

# The rest are patterns for text as `_plain` leaves it.
_UNITS = {
    "um": "um|mum|microns?|micromet(er|re)s?",
    "nm": "nm|nanomet(er|re)s?",
    "angstrom": "a|aa|angstro?e?ms?",
    "cm-1": r"cm\^?\{?-1\}?|1?/cm",
    "rad/s": r"rad/s(ec)?|rads\^?-1",
    "rad/ps": "rad/ps|trad/s",
}
_UNITS |= {name: re.escape(name.lower()) for name in [*_MICRONS, *_ENERGIES] if name not in _UNITS}

_EPS = r"(eps(ilon)?|e|(relative)?permittivity|dielectric(function|constant))"
_INDEX = r"(n|(refractive)?index)"
_OF_COLUMN = r"[\dnk]?"  # as in wl_n and wl_k, where each has an abscissa
_QUANTITIES = {
    "wavelength": rf"(vacuum)?(wavelengths?|wl|wvl|lambda){_OF_COLUMN}",
    "energy": rf"(photon)?energy{_OF_COLUMN}|e|hv|hnu|(ħ|hbar)omega",
    "frequency": rf"(frequency|freq){_OF_COLUMN}|f|nu|wavenumbers?|omega/2(pi|π)",
    "angular frequency": r"(angular|ang|circular)(frequency|freq)(omega)?|omega",
    "n": rf"{_INDEX}|(refractiveindex|index)n|re(al)?{_INDEX}|{_INDEX}(re|real|realpart|')",
    "k": rf"k|kappa|extinction(coeff(icient)?)?k?|im(ag)?{_INDEX}|{_INDEX}(im|imag|imaginary|'')",
    "eps1": rf"{_EPS}('|1|re|real|realpart|prime)|re(al)?{_EPS}",
    "eps2": rf"{_EPS}(''|2|i|im|imag|imaginary|imaginarypart|doubleprime)|im(ag)?{_EPS}",
    "eps_r": rf"{_EPS}r?",  # real, or relative: it needs eps2 beside it
}
ABSCISSAS = {  # with the units that each can have
    "wavelength": set(_MICRONS),
    "energy": set(_ENERGIES),
    "frequency": set(_ENERGIES),
    # Authors who write ω in THz mean either radians or cycles, so that unit does not settle it.
    "angular frequency": _ENERGIES.keys() - RADIANS.keys(),
    "unit": {*_MICRONS, *_ENERGIES},  # a heading that is nothing but a unit
}
_ABSCISSA_WORDS = re.compile(r"wave|lambda|(?<![a-z])wv?l|energy|freq|omega|^x\W?\d?$")
_LETTERS = {"μ": "u", "λ": "lambda", "ε": "eps", "κ": "k", "ν": "nu", "ω": "omega", "−": "-"}
_LETTERS |= dict.fromkeys("′’‘`", "'") | dict.fromkeys('"”“', "''")
_PER_SECOND = r"[(\[](1/s|s\^?-1)[)\]]"
_ANGULAR_WORDS = r"angular|omega|rad|pi|π"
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
    text = re.sub(r"(?<=\D)\.\d$", "", _plain(cell))  # pandas numbers a repeated heading
    text = re.sub(r"\s*[(\[]\s*(-|1|dimensionless|)\s*[)\]]$", "", text)
    if whole := _quantity(text):
        return Heading(whole)
    unknown_unit = Heading("")
    for cut in range(1, len(text)):
        if text[cut] in "([,/_ " and (quantity := _quantity(text[:cut])) in ABSCISSAS:
            if unit := unit_of(text[cut:].lstrip(",/_ ")):
                return Heading(quantity, unit)
            if quantity == "angular frequency" and re.fullmatch(_PER_SECOND, text[cut:].strip()):
                return Heading(quantity, "rad/s")
            if text[cut] in "([" and not re.search(r"[)\]]\s+[nk]$", text):
                if quantity == "frequency" and re.search(_ANGULAR_WORDS, text[cut:]):
                    quantity = "angular frequency"
                unknown_unit = Heading(quantity, text[cut:].strip("()[] "))
    # A lone "a" or "m" is more likely some other quantity than a unit.
    return Heading("unit", unit_of(text)) if len(text) > 1 and unit_of(text) else unknown_unit


def suggests_abscissa(cell: str) -> bool:
    """Return whether an unknown heading mentions a wavelength, an energy or a frequency."""
    return bool(_ABSCISSA_WORDS.search(_plain(cell)))


def in_microns(values: Array, unit: str) -> Array:
    """The vacuum wavelengths of these places in the spectrum."""
    if unit in _MICRONS:
        return values * _MICRONS[unit]
    with np.errstate(over="ignore", divide="ignore"):
        return units.EV_TIMES_MICRON / (values * _ENERGIES[unit])
