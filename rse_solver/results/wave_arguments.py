"""Convert the arguments `direction` and `polarization` of `Scattering` methods to a plane wave.

The functions here fill in the defaults. They share two arguments: `sides` says from where light
can come, and `solved_direction` is the `direction` that was given to `scatter`, or None if the
result holds for light from all directions.
"""

from typing import Any

import numpy as np

from rse_solver.incident.plane_wave import PlaneWave, Sides
from rse_solver.results import summaries
from rse_solver.support import checks
from rse_solver.support.arrays import Array

# Two unit vectors count as the same direction if no component differs by more than this, so that a
# user can type the components to six digits.
_SAME_DIRECTION_TOL = 2e-6
_FROM_ABOVE = "-z"

Direction = tuple[float, ...]


class SignatureDefault(str):
    """A string that is a default in a signature. Its type shows that the caller did not give it."""


def direction_or_default(
    direction: Any, sides: Sides, solved_direction: Direction | None = None
) -> Any:
    """Return `direction` if the caller gave one, and otherwise the default direction of the light.

    The default is the first of these that applies:

    1. the direction that `scatter` solved for;
    2. the `SignatureDefault` of a plotting method, unless a substrate is opaque or not plain;
    3. "-z", on a substrate;
    4. None.
    """
    lit_from_below = sides.open_below and sides.plain
    if isinstance(direction, SignatureDefault) and (solved_direction or not lit_from_below):
        direction = None
    if direction is not None:
        return direction
    return solved_direction or (_FROM_ABOVE if sides.on_substrate else None)


def plane_wave(
    direction: Any, polarization: Any, sides: Sides, solved_direction: Direction | None
) -> PlaneWave:
    """Return the plane wave for these arguments. It is unpolarised if `polarization` is None."""
    direction = _available_direction(direction, sides, solved_direction)
    return PlaneWave.from_arguments(direction, polarization, sides)


def optional_plane_wave(
    direction: Any, polarization: Any, sides: Sides, solved_direction: Direction | None
) -> PlaneWave | None:
    """Return the plane wave for these arguments, or None if no direction is given or implied.

    Without a plane wave, the caller averages over all orientations of the body.
    """
    if direction_or_default(direction, sides, solved_direction) is not None:
        return plane_wave(direction, polarization, sides, solved_direction)
    if polarization is not None:
        raise ValueError('polarization needs a direction: give one, such as direction="z"')
    return None


def polarised_plane_wave(
    direction: Any, polarization: Any, sides: Sides, solved_direction: Direction | None
) -> PlaneWave:
    """Return the polarised plane wave for these arguments, as the evaluation of a field needs it.

    The polarization may be left out only if the direction has a default too.
    """
    if polarization is None and direction_or_default(None, sides, solved_direction) is None:
        raise ValueError('a field needs a direction and a polarization, such as "z" and "x"')
    direction = _available_direction(direction, sides, solved_direction)
    if polarization is None or isinstance(polarization, SignatureDefault):
        polarization = _default_polarization(checks.direction("direction", direction))
    return PlaneWave.from_arguments(direction, polarization, sides)


def require_valid_light(direction: Any, polarization: Any, sides: Sides) -> None:
    """Raise an error if `Scattering.cross_sections` could never accept these arguments."""
    optional_plane_wave(direction, polarization, sides, None)


def require_all_directions(solved_direction: Direction | None, purpose: str) -> None:
    """Raise a ValueError if `scatter` solved for one direction only.

    `purpose` names, for the message, what needs the other directions, such as "the T-matrix".
    """
    if solved_direction:
        vector = summaries.format_vector(solved_direction)
        raise ValueError(
            f"this result is for light along direction={vector} alone. "
            f"For {purpose}, call scatter without direction"
        )


def _available_direction(direction: Any, sides: Sides, solved_direction: Direction | None) -> Any:
    """Return the given or the default direction of the light.

    Raise a ValueError if there is neither, or if `scatter` solved only for a different direction.
    """
    direction = direction_or_default(direction, sides, solved_direction)
    if direction is None:
        raise ValueError('give the direction of the incident light, such as direction="z"')
    unit_direction = checks.direction("direction", direction)
    if solved_direction and abs(unit_direction - solved_direction).max() > _SAME_DIRECTION_TOL:
        require_all_directions(solved_direction, "another direction")
    return direction


def _default_polarization(direction: Array) -> Array:
    """Return the part of the x axis perpendicular to `direction`, or of z for light along x."""
    x, z = (np.cross(direction, np.cross(axis, direction)) for axis in np.eye(3)[[0, 2]])
    return x if np.linalg.norm(x) > checks.PERPENDICULAR_TOL else z
