"""Numbers and lists as people type them, for the command line and the notebooks.

Text is matched whole against a grammar. Nothing is evaluated, and nothing is stripped from it.
"""

import json
import math
import re
from decimal import Decimal
from typing import Any

_DIGITS = r"\d+(?:_\d+)*"
_UNSIGNED = rf"(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:e[+-]?{_DIGITS})?"
_NUMBER = re.compile(
    rf"""
    (?: (?P<real> [+-]? \s* {_UNSIGNED} ) \s* (?= [+-] | \Z ) )?
    (?: (?P<sign> [+-]? ) \s* (?: (?P<imag> {_UNSIGNED} ) \s* (?: \* \s* )? )? (?P<unit> [ij] ) )?
    """,
    re.VERBOSE,
)


def parse(**values: Any) -> tuple[Any, ...]:
    """Turn text such as "12.25+0.1j" or "[930, 2250]" into numbers and lists.

    papermill passes complex numbers and lists to a notebook as text. Nothing is evaluated.

    Parameters
    ----------
    **values
        By the names that an error should use. What is no text is returned as it is.

    Returns
    -------
    tuple
        The values, in order.

    Raises
    ------
    ValueError
        If a text is not plainly a number or a list of them, as "3.5**2" is not.

    Examples
    --------
    >>> rse.parse(eps="12.25+0.1i", wavelengths="[930, 2250]", radius=300.0)
    ((12.25+0.1j), [930, 2250], 300.0)
    """
    return tuple(_parsed(name, value) for name, value in values.items())


def _parsed(name: str, value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_parsed(name, item) for item in value]
    if not isinstance(value, str):
        return value
    if is_list(value):
        return _parsed(name, items(name, value))
    return number(name, value)


def number(name: str, text: str) -> complex:
    """An int if the text has only digits, else a float, or a complex if it is not real."""
    plain = text.strip().lower().replace("−", "-")
    if plain.startswith("(") and plain.endswith(")"):  # as Python prints a complex number
        plain = plain[1:-1].strip()
    match = _NUMBER.fullmatch(plain)
    if not (match and plain):
        advice = "write it as in 6, 1e9 or 6+0.5i, with no unit and no arithmetic"
        if "," in text:
            advice = "write a decimal point, not a comma, and spaces between several numbers"
        raise ValueError(f"{name} must be a finite number, not {text!r}: {advice}")
    real = "".join((match["real"] or "0").split())
    imag = match["sign"] + (match["imag"] or "1") if match["unit"] else "0"
    value = complex(_float(name, real), _float(name, imag))
    if value.imag:
        return value
    return int(real) if real.lstrip("+-").isdecimal() else value.real


def _float(name: str, digits: str) -> float:
    value = float(digits)
    underflows = value == 0 and Decimal(digits.partition("e")[0]) != 0
    if underflows or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number from 1e-308 to 1e308, not {digits}")
    return value


def is_list(text: str) -> bool:
    return "[" in text or "," in text


def items(name: str, text: str) -> list[Any]:
    """`1, 2`, `[vsc, vc]` or `[(0, 1), (7, -1)]` as nested lists of texts."""

    def quoted(match: re.Match[str]) -> str:
        word = match[0].strip()
        if len(word) > 1 and word[0] == word[-1] and word[0] in "'\"":
            return json.dumps(word[1:-1])
        return json.dumps(word) if word else ""

    # Parentheses without a comma enclose a number; with one, a list.
    brackets = re.sub(r"\(([^()\[\],]*)\)", r" \1 ", text).replace("(", "[").replace(")", "]")
    as_json = re.sub(r"[^\[\],]+", quoted, brackets)
    try:
        found = json.loads(re.sub(r'(?<=["\]]),\]', "]", f"[{as_json}]"))
    except (RecursionError, ValueError):
        raise ValueError(f"{name} must be a list such as [1, 2], not {text!r}") from None
    return found[0] if len(found) == 1 and isinstance(found[0], list) else found
