"""A plane wave of unit amplitude, with zero phase at the origin."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rse_solver.basis import harmonics
from rse_solver.materials.substrates import GROUND_PLANE, HalfSpace
from rse_solver.operators.emission import Emitter
from rse_solver.support import checks
from rse_solver.support.arrays import Array

PERPENDICULAR = 1e-6  # the cosine allowed between two vectors that were typed to six digits


class _Wave(NamedTuple):
    vector: Array  # its wave vector, over k
    field: Array

    def at(self, k: Array, points: Array) -> Array:
        return np.exp(1j * np.outer(k, points @ self.vector))[..., None] * self.field


@dataclass(frozen=True)
class PlaneWave:
    direction: Array
    fields: Array  # the unit vectors of the polarizations to average over

    @classmethod
    def checked(cls, direction: Any, polarization: Any, substrate: float | None) -> "PlaneWave":
        """Unpolarised, if `polarization` is None."""
        along = checks.direction("direction", direction)
        if substrate and abs(along[2]) < PERPENDICULAR:
            raise ValueError("direction runs along the substrate: light comes from above or below")
        if substrate == GROUND_PLANE and along[2] > 0:
            raise ValueError(
                "no light comes from below a ground plane: give a direction such as -z"
            )
        if polarization is None:
            return cls(along, _axes(along).T[:2])
        field = checks.direction("polarization", polarization, allow_complex=True)
        if abs(field @ along) > PERPENDICULAR:
            raise ValueError("polarization must be perpendicular to direction")
        return cls(along, field[None])

    def axes(self) -> Array:
        """The rotation that takes z to its direction."""
        return _axes(self.direction)

    def index(self, below: HalfSpace | None) -> float:
        """Of the side that it comes from."""
        return below.index if below and self.direction[2] > 0 else 1.0

    def amplitudes(self, emitter: Emitter, k: Array) -> Array:
        """Of the emitter's regular waves in it: shape (k, waves, polarizations)."""
        return emitter.incident(k, self.direction, self.fields) / len(self.fields) ** 0.5

    def without_body(self, below: HalfSpace | None, k: Array, points: Array) -> Array:
        """The field of its first polarization: shape (k, points, 3). k is that in the medium."""
        incident = _Wave(self.index(below) * self.direction, self.fields[0])
        if not below:
            return incident.at(k, points)
        reflected, transmitted = self._split(incident, below)
        near = (points[:, 2] < 0) == (self.direction[2] > 0)
        field = np.empty((k.size, *points.shape), complex)
        field[:, near] = incident.at(k, points[near]) + reflected.at(k, points[near])
        field[:, ~near] = transmitted.at(k, points[~near])
        return field

    def _split(self, incident: _Wave, below: HalfSpace) -> tuple[_Wave, _Wave]:
        """By Fresnel's formulas, for E or H along `sideways`."""
        sideways = self.axes()[:, 1]
        level = incident.vector * [1, 1, 0]
        amplitudes = np.array([sideways, np.cross(sideways, incident.vector)]) @ incident.field

        def wave(normal: complex, factors: Array) -> _Wave:
            vector = level + normal * np.eye(3)[2]
            te, tm = factors * amplitudes
            return _Wave(
                vector, te * sideways + tm * np.cross(sideways, vector) / (vector @ vector)
            )

        above, within = np.sqrt(np.array([1, below.index**2]) - level @ level + 0j)
        r = np.array(below.reflection(np.array(above), np.array(within)))
        if self.direction[2] > 0:
            return wave(-within, -r), wave(above, 1 - r)
        return wave(above, r), wave(-within, (1 + r) * (not below.grounded))


def _axes(direction: Array) -> Array:
    _, theta, phi = harmonics.spherical(direction[None])
    return harmonics.unit_vectors(theta, phi)[0, [1, 2, 0]].T
