"""The incident wave that a method of a spectrum uses, with the defaults for what is not given."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rse_solver.materials.substrates import GROUND_PLANE
from rse_solver.results import summaries
from rse_solver.results.plane_wave import PERPENDICULAR, PlaneWave
from rse_solver.support import checks
from rse_solver.support.arrays import Array

_SAME_DIRECTION = 2e-6  # between two unit vectors that were typed to six digits
_FROM_ABOVE = "-z"


class Fallback(str):
    """An axis that is a default in a signature, so that it can be told from one that was given."""


@dataclass(frozen=True)
class Incidence:
    substrate: float | None
    solved: tuple[float, ...] | None = None  # the only direction that the spectrum holds

    def refuse_if_one_direction(self, question: str) -> None:
        if self.solved:
            raise ValueError(
                f"this result is for light along direction={summaries.vector(self.solved)} alone. "
                f"For {question}, call scatter without direction"
            )

    def direction(self, given: Any) -> Any:
        """Return the given direction or the default. None means the average over all."""
        if isinstance(given, Fallback):
            # Light from below stays the default of a picture wherever it is possible.
            given = None if self.solved or self.substrate == GROUND_PLANE else given
        if given is not None:
            return given
        return self.solved or (_FROM_ABOVE if self.substrate else None)

    def wave_or_average(self, direction: Any, polarization: Any) -> PlaneWave | None:
        """Return what `wave` does, or None for the average over all orientations."""
        if self.direction(direction) is not None:
            return self.wave(direction, polarization)
        if polarization is not None:
            raise ValueError("polarization needs a direction")
        return None

    def wave(self, direction: Any, polarization: Any) -> PlaneWave:
        """Return a plane wave, which is unpolarised by default."""
        return PlaneWave.checked(self._held(direction), polarization, self.substrate)

    def polarised(self, direction: Any, polarization: Any) -> PlaneWave:
        """Return a polarised plane wave. The polarization has a default if the direction has."""
        if polarization is None and self.direction(None) is None:
            raise ValueError('a field needs a direction and a polarization, such as "z" and "x"')
        if polarization is None or isinstance(polarization, Fallback):
            polarization = _across(checks.direction("direction", self._held(direction)))
        return self.wave(direction, polarization)

    def _held(self, given: Any) -> Any:
        """Return the given or default direction, after checking that the spectrum holds it."""
        if (direction := self.direction(given)) is None:
            raise ValueError('give the direction of the incident light, such as direction="z"')
        along = checks.direction("direction", direction)
        if self.solved and abs(along - self.solved).max() > _SAME_DIRECTION:
            self.refuse_if_one_direction("another direction")
        return direction


def _across(direction: Array) -> Array:
    """Return the part of the x axis that is perpendicular to a unit vector, or else that of z."""
    x, z = (np.cross(direction, np.cross(axis, direction)) for axis in np.eye(3)[[0, 2]])
    return x if np.linalg.norm(x) > PERPENDICULAR else z
