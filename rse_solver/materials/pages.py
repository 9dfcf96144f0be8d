"""Pages of refractiveindex.info, and the YAML files in which the site publishes them."""

import html
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from rse_solver.materials import air
from rse_solver.materials.curves import (
    FORMULAS,
    Curve,
    Formula,
    Table,
    has_reversed_sign,
    without_placeholder,
)
from rse_solver.materials.measured import Measured

_TABLES = {"tabulated nk": "nk", "tabulated n": "n", "tabulated k": "k"}
_SAME_INDEX = 1e-4  # a table that was computed from a formula agrees with it at least this well
# The database has spelt these flags in several ways. Its releases since late 2024 lack them.
_ABSOLUTE_INDEX = re.compile(r"n_(is_)?absolute")
_VACUUM_WAVELENGTH = re.compile(r".+_is_vacuum|wavelength_vacuum")  # "wavelength" or "λ"
_TRUTH = dict.fromkeys(["true", "yes", "on", "1"], True)
_TRUTH |= dict.fromkeys(["false", "no", "off", "0"], False)
_TEMPERATURE = re.compile(r"(-?\d+(?:\.\d*)?)\s*(\D*C|K|)")  # the degree sign may be garbled


def plain_text(markup: Any) -> str:
    """Return the text of a page's reference or comment, without its HTML."""
    return " ".join(html.unescape(re.sub(r"</?[a-zA-Z][^<>]*>", "", str(markup or ""))).split())


def measured(curves: dict[str, Curve], name: str, reference: str) -> Measured:
    """Return the material of a page, from its curves "n" and "k"."""
    if "n" not in curves:
        raise ValueError(f"{name} does not give n: choose a page that does")
    k = curves.get("k")
    assert not isinstance(k, Formula)
    return Measured(curves["n"], without_placeholder(k, curves["n"]), name, reference.strip())


def from_yaml(text: str, name: str) -> Measured:
    """Return the material in a YAML file, with absolute indices at vacuum wavelengths in µm."""
    page = _load(text.replace("\u00a0", " "))  # a browser copies some spaces as no-break ones
    entries = page.get("DATA") if isinstance(page, dict) else None
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise ValueError("DATA must be a list of entries, each with a type")
    curves: dict[str, Curve] = {}
    for quantity, curve in (found for entry in entries for found in _curves(entry)):
        first = curves.setdefault(quantity, curve)
        if first is not curve and not (_tabulates(first, curve) or _tabulates(curve, first)):
            raise ValueError(f"DATA gives {quantity} twice: remove one of the two entries")
    reference = page.get("REFERENCES")
    reference = plain_text(reference) if isinstance(reference, str) else ""
    return measured(_in_vacuum(curves, page), name, reference)


def _load(text: str) -> Any:
    import yaml  # only this needs it

    try:
        loader = yaml.BaseLoader(text)  # which makes nothing but text, lists and dicts
        if (root := loader.get_single_node()) is None:
            return None
        page = loader.construct_document(root)
        _refuse_repeated_keys(root)
    except (yaml.YAMLError, RecursionError) as error:
        raise ValueError(f"it is not valid YAML: {' '.join(str(error).split())}") from None
    return page


def _refuse_repeated_keys(node: Any, depth: int = 2) -> None:
    """Refuse two data sets under one key, of which PyYAML keeps only the last.

    They can be in the page or in an entry of its DATA, which is two levels below.
    """
    children = node.value if node.id == "sequence" else []
    if node.id == "mapping":
        for name in ("DATA", "data", "coefficients"):
            lines = [key.start_mark.line + 1 for key, _ in node.value if key.value == name]
            if lines[1:]:
                raise ValueError(
                    f"{name} is given twice, again in line {lines[1]}: keep one material in a file"
                )
        children = [value for key, value in node.value if key.value == "DATA"]
    for child in children if depth else ():
        _refuse_repeated_keys(child, depth - 1)


def _tabulates(table: Curve, formula: Curve) -> bool:
    """Return whether the first curve is a table of the values of the second, a formula."""
    if not (isinstance(table, Table) and isinstance(formula, Formula)):
        return False
    return bool(np.all(abs(formula(np.array(table.wavelength)) - table.values) <= _SAME_INDEX))


def _in_vacuum(curves: dict[str, Curve], page: dict[str, Any]) -> dict[str, Curve]:
    """Return the curves, converted if the page says that they refer to air."""
    settings = dict(page)
    for section in page.values():  # SPECS, CONDITIONS or PROPERTIES, depending on the release
        if isinstance(section, dict):
            settings |= section
    absolute, vacuum = (_flag(settings, key) for key in (_ABSOLUTE_INDEX, _VACUUM_WAVELENGTH))
    if absolute and vacuum:
        return curves
    kelvin = air.ROOM_TEMPERATURE
    if match := _TEMPERATURE.fullmatch(str(settings.get("temperature")).strip()):
        kelvin = float(match[1]) + (air.ZERO_CELSIUS if match[2].endswith("C") else 0)
    return {
        quantity: air.in_vacuum(curve, kelvin, relative=not absolute, air_wavelength=not vacuum)
        for quantity, curve in curves.items()
    }


def _flag(settings: dict[str, Any], spellings: re.Pattern[str]) -> bool:
    """Return the value of a flag with any of these spellings, or True if there is none."""
    for key, value in settings.items():
        if value and spellings.fullmatch(key):
            if (truth := _TRUTH.get(str(value).lower())) is None:
                raise ValueError(f"{key} must be true or false, not {value!r}")
            return truth
    return True


def _curves(entry: dict[str, Any]) -> Iterator[tuple[str, Curve]]:
    kind = " ".join(_text(entry, "type").lower().split())
    if kind in _TABLES:
        lines = [line for line in _text(entry, "data").splitlines() if line.strip()]
        rows = [_numbers(line, f"a row of {kind}", 1 + len(_TABLES[kind])) for line in lines]
        wavelength, *columns = np.array(rows).T
        if wavelength.min() <= 0:
            raise ValueError(f"wavelengths must be positive, not {wavelength.min():g}")
        for quantity, values in zip(_TABLES[kind], columns, strict=True):
            if quantity == "k" and has_reversed_sign(values):
                raise ValueError("the sign of loss is unclear: k is negative, but loss is k > 0")
            yield quantity, Table.of(wavelength, values)
    elif kind in (f"formula {number}" for number in FORMULAS):
        key = "range" if "range" in entry else "wavelength_range"  # the former in old pages
        span = sorted(_numbers(_text(entry, key), key, 2))
        if span[0] <= 0:
            raise ValueError(f"{key} must be positive")
        coefficients = _numbers(_text(entry, "coefficients"), "coefficients")
        yield "n", Formula(int(kind[-1]), coefficients, tuple(span))
    else:
        raise ValueError(f"the type {kind!r} is none of {', '.join(_TABLES)} and formula 1 to 9")


def _text(entry: dict[str, Any], key: str) -> str:
    if not isinstance(value := entry.get(key), str) or not value.strip():
        raise ValueError(f"an entry of DATA lacks {key!r}, as plain text or numbers")
    return value


def _numbers(text: str, what: str, count: int | None = None) -> tuple[float, ...]:
    try:
        values = tuple(float(word) for word in text.split())
    except ValueError:
        values = ()
    if not values or not np.isfinite(values).all() or count not in (None, len(values)):
        raise ValueError(f"{what} must be {count or 'finite'} numbers, not {text.strip()!r}")
    return values
