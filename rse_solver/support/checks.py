"""Checks of the arguments that users pass, so that a bad value is refused at once.

Most functions take the `name` of an argument and its `value`. They return the value in a standard
type, or raise a TypeError or ValueError whose message names the argument.
"""

import cmath
import numbers
from collections.abc import Collection, Mapping, MappingView, Set
from typing import Any, TypeVar

import numpy as np

from rse_solver.support.arrays import Array

T = TypeVar("T")

# Lengths must lie in this range, so that a volume and its square fit in a floating-point number.
_LENGTH_RANGE = 1e-50, 1e50
# No smaller tolerance can be met, as the overlap integrals are accurate to about ten digits.
_SMALLEST_TOL = 1e-9

# The unit vector for each name of an axis, such as "x", "+x" or "-x".
AXES = {
    f"{prefix}{letter}": tuple(sign if other == letter else 0.0 for other in "xyz")
    for prefix, sign in (("", 1.0), ("+", 1.0), ("-", -1.0))
    for letter in "xyz"
}
# The polarisations across the plane of incidence and within it.
NAMED_POLARIZATIONS = "s", "p"
# Two unit vectors count as perpendicular up to this cosine, so that a user can type their
# components to six digits.
PERPENDICULAR_TOL = 1e-6


def number(name: str, value: Any) -> complex:
    """Return the value as a complex number, or raise unless it is one finite number."""
    if hasattr(value, "shape") and value.shape == ():
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Complex):
        raise TypeError(f"{name} must be a number, not {value!r}")
    try:
        z = complex(value)
    except OverflowError:
        raise ValueError(f"{name} must be finite, but it is beyond 1e308") from None
    if not cmath.isfinite(z):
        raise ValueError(f"{name} must be finite, not {value}")
    return z


def real(name: str, value: Any) -> float:
    """Return the value as a float, or raise unless it is one finite real number."""
    z = number(name, value)
    if z.imag:
        raise ValueError(f"{name} must be real, not {value}")
    return z.real


def positive(name: str, value: Any, *, or_zero: bool = False) -> float:
    """Return the value as a float, or raise unless it is positive (or zero, with `or_zero`)."""
    x = real(name, value)
    if x < 0 or (x == 0 and not or_zero):
        allowed = "zero or positive" if or_zero else "positive"
        raise ValueError(f"{name} must be {allowed}, not {value}")
    return x


def length(name: str, value: Any, *, or_zero: bool = False) -> float:
    """Return a length as a float, or raise unless it lies between 1e-50 and 1e50.

    With `or_zero`, a length of zero is accepted too. The same check serves for other positive
    quantities whose powers must not overflow, such as the energies of a Lorentz pole.
    """
    x = positive(name, value, or_zero=or_zero)
    low, high = _LENGTH_RANGE
    if x and not low < x < high:
        raise ValueError(f"{name} must lie between {low} and {high}, not {value}: change the unit")
    return x


def integer(name: str, value: Any, least: int) -> int:
    """Return the value as an int, or raise unless it is a whole number of at least `least`."""
    x = real(name, value)
    if x != int(x) or x < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, not {value}")
    return int(x)


def flag(name: str, value: Any) -> bool:
    """Return the value as a bool, or raise TypeError unless it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def row(index: Any, count: int, what: str) -> int:
    """Return the index of one of the `count` rows of a result, or raise IndexError.

    A negative index counts from the end. `what` names the rows in the message, such as "modes".
    """
    if not isinstance(index, numbers.Integral) or not -count <= int(index) < count:
        raise IndexError(f"index must pick one of the {count} {what}, not {index!r}")
    return int(index)


def choice(name: str, value: T, options: Collection[T]) -> T:
    """Return the option that equals the value, or raise ValueError with a list of the options."""
    for option in options:
        if isinstance(value, str | numbers.Real) and value == option:
            return option
    raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")


def in_order(name: str, value: Any, what: str) -> list[Any]:
    """Return the items of a list, tuple, array or iterator as a list.

    Raise ValueError for a set, a mapping, a string or a single value. `what` describes the expected
    value in the message, such as "a list of cut-offs".
    """
    if isinstance(value, Set | Mapping) and not isinstance(value, MappingView):
        kind = type(value).__name__
        raise ValueError(f"{name} must be {what} in order, as in a list, not a {kind}: {value!r}")
    if isinstance(value, str | bytes) or not np.iterable(value):
        raise ValueError(f"{name} must be {what}, not {value!r}")
    return list(value)


def reals(name: str, value: Any, count: int) -> tuple[float, ...]:
    """Return the value as a tuple of floats, or raise unless it holds `count` real numbers."""
    entries = in_order(name, value, f"{count} numbers")
    if len(entries) != count:
        raise ValueError(f"{name} must be {count} numbers, not {value!r}")
    return tuple(real(name, entry) for entry in entries)


def interval(name: str, value: Any) -> tuple[float, float]:
    """Return a range as (low, high), or raise unless it is two numbers with 0 <= low < high."""
    ends = in_order(name, value, "a range of 2 numbers, (low, high)")
    if len(ends) != 2:
        raise ValueError(
            f"{name} must be a range of 2 numbers, (low, high), but it has {len(ends)}"
        )
    low, high = reals(name, ends, 2)
    if not 0 <= low < high:
        cause = "negative" if min(low, high) < 0 else "empty" if low == high else "reversed"
        raise ValueError(f"the range {name}={value} is {cause}: give (low, high), 0 <= low < high")
    return low, high


def tolerance(value: Any) -> float:
    """Return the argument `tol` as a float, or raise unless 1e-9 <= tol < 1."""
    tol = positive("tol", value)
    if not _SMALLEST_TOL <= tol < 1:
        raise ValueError(f"tol is a relative error, from 1e-9 to below 1, not {value}")
    return tol


def _array(name: str, value: Any, kinds: str = "iuf") -> Array:
    """Return the value as an array in double precision, or raise unless it holds finite numbers.

    `kinds` lists the NumPy dtype kinds that are accepted: "iuf" for real numbers, and "iufc" for
    complex numbers too.
    """
    if isinstance(value, Set | Mapping | MappingView):
        value = in_order(name, value, "numbers")
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries: leave them out, as with .compressed()")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be a regular array of numbers") from None
    if array.dtype.kind not in kinds:
        allowed = "numbers" if "c" in kinds else "real numbers"
        raise TypeError(f"{name} must hold {allowed}, not {array.dtype}")
    with np.errstate(over="ignore"):
        array = array.astype(complex if array.dtype.kind == "c" else float)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite")
    return array


def real_array(name: str, value: Any) -> Array:
    """Return the value as an array of floats, or raise unless it holds finite real numbers."""
    return _array(name, value)


def complexes(name: str, value: Any) -> Array:
    """Return the value as a real or complex array, or raise unless it holds finite numbers."""
    return _array(name, value, "iufc")


def positives(name: str, value: Any) -> Array:
    """Return the value as an array of floats, or raise unless it holds finite positive numbers."""
    if np.any((array := _array(name, value)) <= 0):
        raise ValueError(f"{name} must be positive")
    return array


def points(name: str, value: Any, kinds: str = "iuf") -> Array:
    """Return the value as an array of the shape (..., 3), or raise unless it holds such vectors.

    `kinds` lists the NumPy dtype kinds that are accepted. The default allows only real numbers.
    """
    if (array := _array(name, value, kinds)).shape[-1:] != (3,):
        raise ValueError(
            f"{name} must have (x, y, z) along its last axis, not the shape {array.shape}"
        )
    return array


def directions(name: str, value: Any, kinds: str = "iuf") -> Array:
    """Return unit vectors (..., 3), for non-zero vectors or for names of axes such as "-z".

    `kinds` lists the NumPy dtype kinds that are accepted. The default allows only real numbers.
    """
    if isinstance(value, str):
        if value not in AXES:
            raise ValueError(
                f'{name} must be "x", "y" or "z", with or without a sign, or three numbers, '
                f"not {value!r}"
            )
        return np.array(AXES[value])
    if isinstance(value, list | tuple) and value and all(isinstance(v, str) for v in value):
        return np.array([directions(name, axis) for axis in value])
    array = points(name, value, kinds)
    if not (largest := abs(array).max(axis=-1, keepdims=True)).all():
        raise ValueError(f"{name} must not be zero")
    # Scaling first keeps the squares in the norm from overflowing.
    array = array / largest
    return array / np.linalg.norm(array, axis=-1, keepdims=True)


def direction(name: str, value: Any, *, allow_complex: bool = False) -> Array:
    """Return one unit vector, for a non-zero vector or the name of an axis such as "-z"."""
    if (array := directions(name, value, "iufc" if allow_complex else "iuf")).ndim > 1:
        raise ValueError(f"{name} must be one vector (x, y, z)")
    return array


def polarization(value: Any, along: Array) -> Array:
    """Return the unit vector of the electric field, for light along the unit vector `along`.

    `value` is a vector, the name of an axis, "s" or "p". The plane of incidence contains the z
    axis, and is the plane xz for light along z.
    """
    if isinstance(value, str) and value in NAMED_POLARIZATIONS:
        azimuth = np.arctan2(along[1], along[0]) if along[:2].any() else 0
        across = np.array([-np.sin(azimuth), np.cos(azimuth), 0])
        return across if value == "s" else np.cross(across, along)
    field = direction("polarization", value, allow_complex=True)
    if abs(field @ along) > PERPENDICULAR_TOL:
        raise ValueError("polarization must be perpendicular to direction")
    return field
