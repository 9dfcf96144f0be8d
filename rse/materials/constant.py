"""A permittivity that is the same at every frequency, at every point and in every direction."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from rse.materials.dispersive import Drude, Lorentz
from rse.support import checks
from rse.support.arrays import Array

_ROUNDING = 1e-9  # of a tensor's loss, which may vanish along a tilted axis


@dataclass(frozen=True)
class Constant:
    """Bodies of equal materials make one region."""

    eps: complex


def checked(eps: Any, stacklevel: int) -> complex:
    """A user's eps, as a float if it is real. `stacklevel` leads from the caller to the user."""
    if isinstance(eps, Drude | Lorentz):
        raise TypeError("eps cannot be a pole alone: write rse.Dispersive(eps_inf=…, poles=[…])")
    if callable(eps):
        raise TypeError("eps cannot be a function alone: write rse.Graded(lambda x, y, z: …)")
    if isinstance(eps, str) and eps[:1].isalpha():
        raise TypeError(f"eps must be a number, or a material such as rse.material({eps!r}, page)")
    value = checks.number("eps", eps)
    if value == 0:
        raise ValueError("eps must not be exactly 0: give it a little loss, as in 0.01j")
    warn_of_gain(np.array([[value]]), stacklevel + 1)
    return value if value.imag else value.real


def has_gain(tensors: Array) -> bool:
    """In any direction, of one tensor or a stack."""
    return bool(np.linalg.eigvalsh(tensors.imag).min() < -_ROUNDING * abs(tensors.imag).max())


def warn_of_gain(tensor: Array, stacklevel: int) -> None:
    if has_gain(tensor):
        eps = tensor.item() if tensor.size == 1 else tensor.tolist()
        message = f"eps = {eps} means gain: time runs as exp(-iωt), so loss is Im eps > 0"
        warnings.warn(message, stacklevel=stacklevel + 1)
