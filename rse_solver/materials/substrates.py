"""What fills the half space z < 0: a real permittivity, which is infinite for a ground plane."""

import math
import numbers
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rse_solver.materials.material import Material
from rse_solver.support import checks
from rse_solver.support.arrays import Array

GROUND_PLANE = math.inf


class Reflection(NamedTuple):
    """Fresnel's coefficients from above: of E for TE waves, and of H for TM waves."""

    te: Array
    tm: Array


@dataclass(frozen=True)
class HalfSpace:
    """Below a medium with eps = 1."""

    eps: float

    @property
    def grounded(self) -> bool:
        return self.eps == GROUND_PLANE

    @property
    def beta(self) -> float:
        """A charge has an image of -β times itself."""
        return 1.0 if self.grounded else (self.eps - 1) / (self.eps + 1)

    @property
    def index(self) -> float:
        """That of its waves. A ground plane has none of its own."""
        return 1.0 if self.grounded else self.eps**0.5

    @property
    def highest_index(self) -> float:
        """Of both sides."""
        return max(self.index, 1.0)

    @property
    def brewster(self) -> float:
        """The sine of his angle. Just behind its cut, the reflection has a pole there."""
        return 1.0 if self.grounded else (self.eps / (self.eps + 1)) ** 0.5

    def reflection(self, above: Array, below: Array) -> Reflection:
        """From the normal wave number on each side."""
        if self.grounded:
            return Reflection(-np.ones(above.shape), np.ones(above.shape))
        return Reflection(
            (above - below) / (above + below),
            (self.eps * above - below) / (self.eps * above + below),
        )


def checked(substrate: Any) -> float | None:
    if substrate is None:
        return None
    if isinstance(substrate, str) and substrate.lower() == "pec":
        return GROUND_PLANE
    allowed = 'substrate must be a real, positive eps, or "pec" for a ground plane'
    if isinstance(substrate, Material):
        raise TypeError(f"{allowed}. It cannot be dispersive: give the real part of its eps(...)")
    if not isinstance(substrate, numbers.Number) and getattr(substrate, "shape", None) != ():
        raise TypeError(f"{allowed}, not {substrate!r}")
    eps = checks.number("substrate", substrate)
    if eps.imag or eps.real <= 0:
        raise ValueError(f"{allowed}, not {substrate}: it cannot be lossy, or a real metal")
    return eps.real


def describe(eps: float) -> str:
    return "ground plane" if eps == GROUND_PLANE else f"substrate, ε: {eps:.4g}"
