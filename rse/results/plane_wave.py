"""A plane wave of unit amplitude, and the regular spherical waves that it is made of."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rse.basis import harmonics
from rse.basis.channels import Waves
from rse.operators import radiation
from rse.support import checks
from rse.support.arrays import Array

_PERPENDICULAR = 1e-6  # the cosine allowed between two vectors that were typed to six digits


@dataclass(frozen=True)
class PlaneWave:
    direction: Array
    fields: Array  # the unit vectors of the polarizations to average over

    @classmethod
    def checked(cls, direction: Any, polarization: Any) -> "PlaneWave":
        """Unpolarised, if `polarization` is None."""
        along = checks.direction("direction", direction)
        if polarization is None:
            return cls(along, _axes(along).T[:2])
        field = checks.direction("polarization", polarization, allow_complex=True)
        if abs(field @ along) > _PERPENDICULAR:
            raise ValueError("polarization must be perpendicular to direction")
        return cls(along, field[None])

    @classmethod
    def polarised(cls, direction: Any, polarization: Any) -> "PlaneWave":
        if direction is None or polarization is None:
            raise ValueError('a field needs a direction and a polarization, such as "z" and "x"')
        return cls.checked(direction, polarization)

    def axes(self) -> Array:
        """The rotation that takes z to its direction."""
        return _axes(self.direction)

    def turned(self, rotation: Array) -> "PlaneWave":
        """As seen from the axes that are the rotation's columns."""
        return PlaneWave(self.direction @ rotation, self.fields @ rotation)

    def amplitudes(self, waves: Waves) -> Array:
        """Of the regular waves in it: shape (waves, polarizations)."""
        patterns = radiation.patterns(waves, self.direction[None])[:, 0].conj()
        return -4j * np.pi * patterns @ self.fields.T / len(self.fields) ** 0.5


def _axes(direction: Array) -> Array:
    _, theta, phi = harmonics.spherical(direction[None])
    return harmonics.unit_vectors(theta, phi)[0, [1, 2, 0]].T
