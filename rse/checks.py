"""Refuse bad arguments at once, by name."""

import cmath
import numbers
from collections.abc import Collection
from typing import Any, TypeVar

T = TypeVar("T")


def number(name: str, value: Any) -> complex:
    if hasattr(value, "shape") and value.shape == ():
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Complex):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not cmath.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}")
    return complex(value)


def real(name: str, value: Any) -> float:
    z = number(name, value)
    if z.imag:
        raise ValueError(f"{name} must be real, not {value}")
    return z.real


def positive(name: str, value: Any, or_zero: bool = False) -> float:
    x = real(name, value)
    if x < 0 or (x == 0 and not or_zero):
        raise ValueError(f"{name} must be {'zero or ' * or_zero}positive, not {value}")
    return x


def integer(name: str, value: Any, least: int) -> int:
    x = real(name, value)
    if x != int(x) or x < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, not {value}")
    return int(x)


def choice(name: str, value: T, options: Collection[T]) -> T:
    for option in options:
        if isinstance(value, str | numbers.Real) and value == option:
            return option
    raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")


def reals(name: str, value: Any, count: int) -> tuple[float, ...]:
    if isinstance(value, str) or not isinstance(value, Collection) or len(value) != count:
        raise ValueError(f"{name} must be {count} numbers, not {value!r}")
    return tuple(real(name, entry) for entry in value)


def interval(name: str, value: Any) -> tuple[float, float]:
    low, high = reals(name, value, 2)
    if not 0 <= low < high:
        cause = "negative" if min(low, high) < 0 else "empty" if low == high else "reversed"
        raise ValueError(f"the range {name}={value} is {cause}: give (low, high), 0 <= low < high")
    return low, high


def tolerance(value: Any) -> float:
    tol = positive("tol", value)
    if tol >= 1:
        raise ValueError(f"tol is a relative error and must be below 1, not {value}")
    return tol
