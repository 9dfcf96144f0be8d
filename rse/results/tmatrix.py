"""The result of `scatter`: T-matrix blocks about the body's centre, and what follows from them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
import scipy.sparse

from rse.basis import harmonics
from rse.eigenproblem import radiation
from rse.geometry.scene import Scene
from rse.support import checks, memory, units
from rse.support.arrays import Array, gauss


def highest_multipole(size: float, digits: float) -> int:
    """The l past which a regular wave is below 10^-digits all over a sphere with kR = size."""
    return int(size + 1.8 * digits ** (2 / 3) * size ** (1 / 3)) + 2


@dataclass(frozen=True)
class Part:
    """A symmetry block of T, between the real waves with the `labels` (l, mu, is TE)."""

    members: tuple[int, ...]
    labels: Array
    t: Array  # (frequencies, scattered, incident)
    loss: Array  # the Hermitian form of the absorbed power, likewise; empty without loss

    def copies(self) -> Iterator[tuple[Array, Array]]:
        """The labels of each member of its multiplet, and the signs that its waves take."""
        l, _, te = self.labels
        yield self.labels, np.ones(l.size)
        for mu in self.members[1:]:  # turning cos(m phi) into sin(m phi) flips TM against TE
            yield np.array([l, np.full(l.size, mu), te]), np.where(te, 1, -1)


@dataclass(frozen=True)
class CrossSections:
    """Areas, in the square of the body's unit of length, with one entry for each frequency."""

    extinction: Array
    scattering: Array
    absorption: Array


@dataclass(frozen=True, eq=False, repr=False)
class Scattering:
    """How a body scatters at the vacuum wave numbers `k`."""

    k: Array
    error: Array  # estimated and relative: the largest of T's and of the powers'
    unit: str | None
    _scene: Scene
    _parts: tuple[Part, ...]

    @property
    def wavelength(self) -> Array:
        return 2 * np.pi / self.k

    @property
    def frequency(self) -> Array:
        """In Hz; needs `unit`."""
        return self.k * units.hertz_per_wave_number(self.unit)

    def cross_sections(self, direction: Any = None, polarization: Any = None) -> CrossSections:
        """For a plane wave that runs along `direction`, or averaged over all orientations.

        `polarization` is the electric field's vector, complex if circular; by default the light
        is unpolarised. Both take three numbers, or "x", "y" or "z".
        """
        if direction is None and polarization is not None:
            raise ValueError("polarization needs a direction")
        along = None if direction is None else checks.direction("direction", direction)
        fields = None if along is None else _polarizations(along, polarization)
        scattering, absorption = np.zeros((2, self.k.size))
        for part in self._parts:
            for labels, signs in part.copies():
                # Columns of incident amplitudes, whose powers add.
                incident = np.sqrt(2 * np.pi) * np.eye(signs.size)
                if along is not None and fields is not None:
                    pattern = radiation.patterns(labels, along[None])[:, 0].conj()
                    incident = 4 * np.pi * signs[:, None] * pattern @ fields.T / len(fields) ** 0.5
                scattering += np.sum(abs(part.t @ incident) ** 2, axis=(1, 2))
                if part.loss.size:
                    absorption += np.sum(incident.conj() * (part.loss @ incident), axis=(1, 2)).real
        area = 1 / (self._scene.medium * self.k**2)
        return CrossSections(area * (scattering + absorption), area * scattering, area * absorption)

    @cached_property
    def _top(self) -> int:
        """The highest l about the origin, which lies off the centre of a displaced body."""
        own = max((int(part.labels[0].max()) for part in self._parts), default=1)
        shift = self.k.max() * self._scene.medium**0.5 * float(np.linalg.norm(self._scene.origin))
        size = self.k.max() * self._scene.wave_number_scale + shift
        return max(own, highest_multipole(size, 3)) if shift else own

    @property
    def l(self) -> Array:
        """With `m` and `polarization`, the wave of each row and column of `tmatrix`."""
        degrees = np.arange(1, self._top + 1)
        return np.repeat(degrees, 2 * (2 * degrees + 1))

    @property
    def m(self) -> Array:
        return np.arange(self.l.size) // 2 + 1 - self.l * (self.l + 1)

    @property
    def polarization(self) -> Array:
        return np.tile(["electric", "magnetic"], self.l.size // 2)

    @cached_property
    def tmatrix(self) -> Array:
        """Shape (frequencies, scattered, incident), about the origin, as in a .tmat.h5 file.

        Its waves have complex harmonics. A sphere has minus Mie's a_l and b_l on the diagonal.
        """
        size = 2 * self._top * (self._top + 2)
        displaced = any(self._scene.origin)
        need = 16 * size**2 * (self.k.size + 12 * displaced)
        memory.require(need, f"tmatrix, with l up to {self._top} about the origin,")
        result = np.zeros((self.k.size, size, size), complex)
        conversion = self._from_real_waves()
        for part in self._parts:
            for (l, mu, te), signs in part.copies():
                own = conversion[:, 2 * (l * (l + 1) + mu - 1) + te].toarray() * signs
                rows = np.flatnonzero(own.any(axis=1))
                result[:, rows[:, None], rows] += own[rows] @ part.t @ own[rows].conj().T
        if displaced:
            self._translate(result, conversion)
        return result

    def _from_real_waves(self) -> scipy.sparse.csc_array:
        """Amplitudes of the format's waves from those of ours, which have mu in the place of m.

        The format has Y_lm with the factor (-1)^m, M = -i j_l Y1 and N = curl M / k.
        """
        m, te, rows = self.m, self.polarization == "magnetic", np.arange(self.l.size)
        phase = np.where(te, 1j, -1j) * np.where(m > 0, (-1.0) ** m, 1) / np.where(m, 2**0.5, 2)
        order = np.where(te, -1, 1) * abs(m)  # the mu of the harmonic with cos(m phi)
        cosine, sine = rows + 2 * (order - m), rows - 2 * (order + m)
        values = np.concatenate([phase, phase * np.where(m, 1j * np.sign(m), 1)])
        return scipy.sparse.csc_array((values, (np.tile(rows, 2), np.concatenate([cosine, sine]))))

    def _translate(self, matrices: Array, conversion: scipy.sparse.csc_array) -> None:
        """From the body's centre to the origin, in place: each plane wave gains a phase."""
        top, size = self._top, self.l.size
        cosine, weights = gauss(3 * top // 2 + 2, -1, 1)
        theta, phi = np.meshgrid(np.arccos(cosine), np.linspace(0, 2 * np.pi, 3 * top + 2)[1:])
        directions = harmonics.unit_vectors(theta.ravel(), phi.ravel())[:, 0]
        weights = np.tile(weights, len(phi)) * 2 * np.pi / len(phi)
        labels = np.array([self.l, self.m, self.polarization == "magnetic"])
        patterns = conversion.conj() @ radiation.patterns(labels, directions).reshape(size, -1)
        inner = 2 * (own := max((p.labels[0].max() for p in self._parts), default=1)) * (own + 2)
        path = self._scene.medium**0.5 * directions @ self._scene.origin
        adjoint = patterns.conj()
        for matrix, k in zip(matrices, self.k, strict=True):
            shift = adjoint @ (patterns[:inner] * np.repeat(weights * np.exp(-1j * k * path), 3)).T
            matrix[:] = shift @ matrix[:inner, :inner] @ shift.conj().T

    def save(self, path: str | PathLike[str]) -> None:
        """Write a .tmat.h5 file, which treams and `rse.load` read. Without a unit, it says nm."""
        from rse.results.files import save_scattering

        save_scattering(self, path)

    def __repr__(self) -> str:
        count, low, high = self.k.size, self.k.min(), self.k.max()
        return f"Scattering at {count} k from {low:.6g} to {high:.6g}, to {self.error.max():.1e}"


def _polarizations(along: Array, polarization: Any) -> Array:
    """Unit vectors of the electric fields to average over."""
    if polarization is None:
        return harmonics.unit_vectors(*harmonics.spherical(along[None])[1:])[0, 1:]
    field = checks.direction("polarization", polarization, allow_complex=True)
    if abs(field @ along) > 1e-6:
        raise ValueError("polarization must be perpendicular to direction")
    return field[None]
