"""The result of `scatter`: T-matrix blocks about the body's centre, and what follows from them."""

from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np

from rse.basis import harmonics
from rse.basis.channels import Waves
from rse.files import community, store
from rse.files.schema import StoredPart, StoredScattering
from rse.operators import radiation
from rse.resonator import Resonator
from rse.results import storing, tmatrix
from rse.results.tmatrix import Part
from rse.support import checks, units
from rse.support.arrays import Array

_PERPENDICULAR = 1e-6  # the cosine allowed between two vectors that were typed to six digits


@dataclass(frozen=True)
class CrossSections:
    """Areas in the square of the body's unit of length, with one entry for each frequency.

    Attributes
    ----------
    extinction : ndarray
        The sum of the other two.
    scattering : ndarray
    absorption : ndarray
        Integrated over the body, so exactly zero without loss.

    Examples
    --------
    >>> spectrum.cross_sections().absorption
    array([0., 0.])
    """

    extinction: Array
    scattering: Array
    absorption: Array


@dataclass(frozen=True, eq=False, repr=False)
class Scattering:
    """How a body scatters, as `scatter` returns it.

    Attributes
    ----------
    k : ndarray
        The vacuum wave numbers, in the order given.
    error : ndarray
        Estimated and relative, at each k: the largest of those of the T-matrix, of the scattered
        power and of the absorbed power, each as a norm over all incident waves.
    unit : str or None
        The unit of length, if one was given.

    Examples
    --------
    >>> spectrum = rse.scatter(rse.Sphere(radius=1, eps=16), k=[0.5, 0.75])
    >>> spectrum.error < 1e-3
    array([ True,  True])
    """

    k: Array
    error: Array
    unit: str | None
    _resonator: Resonator
    _parts: tuple[Part, ...]

    def __repr__(self) -> str:
        span = f"from {self.k.min():.6g} to {self.k.max():.6g}"
        return f"Scattering at {self.k.size} k {span}, to {self.error.max():.1e}"

    @property
    def wavelength(self) -> Array:
        """2π / k: in vacuum, in the body's unit of length."""
        return 2 * np.pi / self.k

    @property
    def frequency(self) -> Array:
        """In Hz. It needs `unit`."""
        return self.k * units.hertz_per_wave_number(self.unit)

    @property
    def _k_in_medium(self) -> Array:
        return self.k * self._resonator.medium**0.5

    def cross_sections(self, direction: Any = None, polarization: Any = None) -> CrossSections:
        """For a plane wave, or averaged over all orientations of the body.

        Parameters
        ----------
        direction : sequence of 3 floats, or "x", "y" or "z", optional
            Along which the wave runs. By default the average over all.
        polarization : sequence of 3 numbers, or "x", "y" or "z", optional
            The electric field's vector, complex if circular. By default the light is unpolarised.

        Returns
        -------
        CrossSections

        Examples
        --------
        >>> spectrum.cross_sections("z", (1, 1j, 0)).extinction.round(1)
        array([ 0.5, 34.1])
        """
        if direction is None and polarization is not None:
            raise ValueError("polarization needs a direction")
        light = None if direction is None else _PlaneWave.checked(direction, polarization)
        scattering, absorption = np.zeros((2, self.k.size))
        for part in self._parts:
            for waves, signs in part.copies():
                # Columns of incident amplitudes, whose powers add.
                incident = np.sqrt(2 * np.pi) * np.eye(signs.size)
                if light:
                    incident = signs[:, None] * light.amplitudes(waves)
                scattering += np.sum(abs(part.t @ incident) ** 2, axis=(1, 2))
                if part.loss.size:
                    absorption += np.sum(incident.conj() * (part.loss @ incident), axis=(1, 2)).real
        area = self._k_in_medium**-2
        return CrossSections(area * (scattering + absorption), area * scattering, area * absorption)

    @cached_property
    def _top(self) -> int:
        scene = self._resonator.scene
        k = self._k_in_medium.max()
        return tmatrix.highest_degree(
            self._parts, k * scene.radius, k * np.linalg.norm(scene.origin)
        )

    @property
    def l(self) -> Array:
        """With `m` and `polarization`, the wave of each row and column of `tmatrix`."""
        return tmatrix.waves_up_to(self._top).l

    @property
    def m(self) -> Array:
        """The azimuthal number of each wave, from -l to l."""
        return tmatrix.waves_up_to(self._top).mu

    @property
    def polarization(self) -> Array:
        """Of each wave: "electric" or "magnetic"."""
        return np.where(tmatrix.waves_up_to(self._top).te, "magnetic", "electric")

    @cached_property
    def tmatrix(self) -> Array:
        """Shape (frequencies, scattered, incident), about the origin, as in a .tmat.h5 file.

        Its waves have complex harmonics. A sphere has minus Mie's a_l and b_l on the diagonal.
        A body far from the origin makes it large.
        """
        centre = np.array(self._resonator.scene.origin)
        return tmatrix.assemble(self._parts, self._top, self._k_in_medium, centre)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a .tmat.h5 file, which treams and `rse.load` read.

        The format needs a unit of length, so without `unit` the file says nm.

        Parameters
        ----------
        path : str or path

        Examples
        --------
        >>> spectrum.save("ball.tmat.h5")
        >>> rse.load("ball.tmat.h5").k
        array([0.5 , 0.75])
        """
        parts = tuple(
            StoredPart(p.members, np.array([p.waves.l, p.waves.mu, p.waves.te]), p.t, p.loss)
            for p in self._parts
        )
        scene = storing.stored_scene(self._resonator)
        shared = community.Contents(
            self._resonator, self.unit, self.k, self.tmatrix, self.l, self.m, self.polarization
        )
        store.save_scattering(
            StoredScattering(self.k, self.error, self.unit, scene, parts), shared, path
        )


def restored(record: StoredScattering) -> Scattering:
    parts = tuple(Part(p.members, Waves(*p.labels), p.t, p.loss) for p in record.parts)
    resonator = storing.restored_resonator(record.scene)
    return Scattering(record.k, record.error, record.unit, resonator, parts)


@dataclass(frozen=True)
class _PlaneWave:
    direction: Array
    fields: Array  # the unit vectors of the polarizations to average over

    @classmethod
    def checked(cls, direction: Any, polarization: Any) -> "_PlaneWave":
        along = checks.direction("direction", direction)
        if polarization is None:
            _, theta, phi = harmonics.spherical(along[None])
            return cls(along, harmonics.unit_vectors(theta, phi)[0, 1:])
        field = checks.direction("polarization", polarization, allow_complex=True)
        if abs(field @ along) > _PERPENDICULAR:
            raise ValueError("polarization must be perpendicular to direction")
        return cls(along, field[None])

    def amplitudes(self, waves: Waves) -> Array:
        """Of the regular waves in it: shape (waves, polarizations)."""
        patterns = radiation.patterns(waves, self.direction[None])[:, 0].conj()
        return 4 * np.pi * patterns @ self.fields.T / len(self.fields) ** 0.5
