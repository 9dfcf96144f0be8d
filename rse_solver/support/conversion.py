"""Convert a parameter, as a user typed it or as JSON holds it, to the type of its default value."""

import re
from typing import Any

import numpy as np

from rse_solver.support import checks, parsing

_WORDS = {"substrate": ("pec",)}  # these parameters accept these words in place of a number
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def like_default(name: str, value: Any, default: Any) -> Any:
    """Return the value of a parameter, converted to the type of its default value."""
    if isinstance(default, list | tuple):
        items = _items(f"parameter {name}", value)
        if default and not items:
            raise ValueError(f"parameter {name} must not be empty")
        # The widest item sets the type, so that [1, 2.5] is a list of floats.
        model = max(default, key=lambda item: isinstance(item, float | complex), default=None)
        return type(default)(like_default(name, item, model) for item in items)
    if isinstance(value, str) and value in _WORDS.get(name, ()):
        return value
    if default is None:
        return _infer(name, value)
    if isinstance(default, bool):
        kind, result = "true or false", _TRUTH.get(str(value).strip().lower())
    elif isinstance(default, int | float | complex):
        return _number(f"parameter {name}", value, whole=isinstance(default, int))
    else:
        kind = f"of type {type(default).__name__}"
        result = value if isinstance(value, type(default)) else None
    if result is None:
        raise ValueError(f"parameter {name} must be {kind}, not {value!r}")
    return result


def _infer(name: str, value: Any) -> Any:
    """Return the value of a parameter whose default is None, and so gives no type."""
    text = str(value).strip().lower()
    if isinstance(value, list | tuple) or (isinstance(value, str) and parsing.is_list(value)):
        return like_default(name, value, [])
    if text in (words := {"none": None, "null": None, "true": True, "false": False}):
        return words[text]
    if not isinstance(value, str):
        return value
    try:
        return parsing.number(f"parameter {name}", value)
    except ValueError:
        if re.fullmatch(r"[+-]?(nan|inf|infinity|[\d.]+e[+-]?\d+)", text):
            raise
        return value


def _items(name: str, value: Any) -> list[Any]:
    """Return the items of a list. A single number stands for a list of one."""
    if isinstance(value, str):
        return parsing.items(name, value)
    return checks.in_order(name, value, "a list") if np.iterable(value) else [value]


def _number(name: str, value: Any, *, whole: bool) -> complex:
    if isinstance(value, str):
        value = parsing.number(name, value)
    try:
        number = checks.number(name, value)
    except TypeError as error:
        raise ValueError(str(error)) from None
    if not whole:
        return number if number.imag else number.real
    if number != int(number.real):
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    return int(value.real)
