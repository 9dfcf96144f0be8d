"""A permittivity that is the same at every frequency, at every point and in every direction."""

import warnings
from dataclasses import dataclass
from typing import Any

from rse.support import checks


@dataclass(frozen=True)
class Constant:
    """Bodies of equal materials make one region."""

    eps: complex

    def permittivity(self) -> complex:
        return self.eps


def checked(eps: Any, stacklevel: int) -> complex:
    """A user's eps, as a float if it is real. `stacklevel` leads from the caller to the user."""
    value = checks.number("eps", eps)
    if value.real <= 0:
        raise ValueError(f"eps = {eps} has Re eps <= 0: metals are not supported")
    if value.imag < 0:
        message = f"eps = {value} means gain: time runs as exp(-iωt), so loss is Im eps > 0"
        warnings.warn(message, stacklevel=stacklevel + 1)
    return value if value.imag else value.real
