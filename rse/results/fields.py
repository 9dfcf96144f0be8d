"""The electric field of a block's modes: a series inside the basis sphere, multipoles outside."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from rse.basis import harmonics, taper
from rse.basis.channels import Basis
from rse.eigenproblem import radiation
from rse.eigenproblem.spectrum import Spectrum
from rse.support.arrays import Array, times

_NEAR_ORDERS = 60  # multipoles beyond the radiating ones, for the field close outside


class Fields:
    """For some columns of a spectrum, and one member of their multiplet, in the user's units."""

    def __init__(self, spectrum: Spectrum, columns: Array, member: int) -> None:
        block, self.scene = spectrum.problem.block, spectrum.problem.scene
        self.k, vectors, turn = spectrum.k[columns], spectrum.vectors[:, columns], 0.0
        if member and block.l:  # the same radial functions, with another harmonic
            block = replace(block, m=block.members[member], parities=(0, 0, 0))
            spectrum = replace(spectrum, problem=replace(spectrum.problem, block=block))
        elif member and block.m:  # sin(m phi) is cos(m phi), turned
            turn = np.pi / (2 * block.m)
        cos, sin = np.cos(turn), np.sin(turn)
        self.rotation = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
        self.statics = spectrum.statics
        self.x = self.statics.extend(self.statics.propagator.field(self.k, vectors))
        self.norm = (self.scene.radius**3 * self.scene.medium) ** -0.5

    def at(self, points: Array) -> Array:
        """Shape (modes, points, 3)."""
        points = (points - self.scene.origin) / self.scene.radius @ self.rotation
        inside = np.linalg.norm(points, axis=1) <= 1
        field = np.empty((self.k.size, len(points), 3), complex)
        step = max(100, 4_000_000 // len(self.x))
        for where, evaluate in ((inside, self._inside), (~inside, self._outside)):
            rows = np.flatnonzero(where)
            for start in range(0, rows.size, step):
                field[:, rows[start : start + step]] = evaluate(points[rows[start : start + step]])
        if not np.isfinite(field).all():
            raise OverflowError("a mode's field grows with distance: these points are too far away")
        return self.norm * field @ self.rotation.T

    def _inside(self, points: Array) -> Array:
        axes = np.broadcast_to(np.eye(3)[:, None], (3, *points.shape))
        values = self.statics.whole.trace(points, axes)
        x = self.x * self._smoothing()[:, None]
        field = np.array([times(component.T, x) for component in values]).T
        if boundary := self.statics.boundary:
            field -= boundary.gradient(self.statics.on_boundary(self.x), points)
        return field

    def _smoothing(self) -> Array:
        """A series that ends abruptly, or on the taper's bump, rings far from the interfaces."""
        statics, problem = self.statics, self.statics.problem
        x = abs(statics.resonant.q) / problem.kmax
        resonant = taper.step(x) / (taper.taper(x) if problem.accelerated else 1)
        return np.append(resonant, _fade(statics.static.q / (problem.kmax_static or 1)))

    @cached_property
    def multipoles(self) -> tuple[Basis, list[Array]]:
        return radiation.multipoles(self.statics, self.k, self.x, _NEAR_ORDERS)

    def _outside(self, points: Array) -> Array:
        (waves, amplitudes), (r, theta, phi) = self.multipoles, harmonics.spherical(points)
        angular = harmonics.cartesian(waves.kinds, waves.l, waves.mu, theta, phi)
        x, top = np.outer(r, self.k), waves.l.max()
        with np.errstate(over="ignore", invalid="ignore"):
            hankel = [np.exp(1j * x) / x, np.exp(1j * x) / (1j * x)]  # h_-1, h_0
            for l in range(top):
                hankel.append((2 * l + 1) / x * hankel[-1] - hankel[-2])
            # Edges on the basis sphere make the series ring there; a smooth end stops that.
            first = max(abs(self.k).max(), waves.l.min())
            radial = np.empty((len(points), waves.l.size, self.k.size), complex)
            for channel, amplitude in zip(waves, amplitudes, strict=True):
                l, value = channel.family.l, hankel[channel.family.l + 1]
                parts = [value]
                if channel.family.kind == "TM":
                    parts = [hankel[l] - l * value / x, (l * (l + 1)) ** 0.5 * value / x]
                fade = _fade(max(l - first, 0) / max(top - first, 1))
                terms = np.stack(parts, axis=1)[:, :, None] * (fade * amplitude)
                radial[:, channel.harmonics] = terms.reshape(len(points), -1, self.k.size)
            return times(angular, radial).transpose(2, 0, 1)

    def far(self, directions: Array) -> Array:
        """f in E -> f exp(ikr) / r along these unit vectors: shape (modes, directions, 3)."""
        (waves, amplitudes), scene = self.multipoles, self.scene
        pattern = radiation.patterns(waves.labels(), directions @ self.rotation)
        field = np.einsum("wm,wpx->mpx", np.concatenate(amplitudes), pattern) @ self.rotation.T
        delay = np.exp(-1j * np.outer(self.k, directions @ scene.origin) / scene.radius)
        return self.norm * scene.radius * (delay / self.k[:, None])[..., None] * field


def _fade(x: Any) -> Array:
    """Falls smoothly from 1 at x = 0 to nothing at x = 1."""
    return np.exp(-12 * x**6)
