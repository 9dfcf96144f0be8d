"""The electric field of a block: a series inside the basis sphere, multipoles outside.

A substrate adds the field that it returns. See docs/beyond.md, "Fields".
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from rse_solver.basis import harmonics, sums
from rse_solver.basis.symmetry import Block
from rse_solver.geometry.scene import CONTACT
from rse_solver.linalg.dense import slices, times
from rse_solver.linalg.quadrature import smooth_step
from rse_solver.operators import radiation
from rse_solver.operators.emission import Emitter
from rse_solver.operators.statics.elimination import Elimination, Series
from rse_solver.operators.substrate.returned import Returned
from rse_solver.results.block import Selection
from rse_solver.support.arrays import Array

_NEAR_DEGREES = 60  # multipoles beyond the radiating ones, for the field close outside
_MOST_DECADES = 200  # that the last of those may rise by, towards a tiny body
_NEAR = 2  # radii; beyond these the series is exact

# A series that ends abruptly rings, even far from the interfaces. So that of the resonant states
# fades out from this share of the cut-off; the others as exp(-12 x⁶), to 1e-5 at their end.
_FADE_START = 0.62
_FADE_DEPTH = 12
_FADE_POWER = 6

_ENTRIES = 4_000_000  # of the table (functions, points) in memory at once
_FEWEST_POINTS = 100


def of_modes(selection: Selection, member: int) -> "Fields":
    """Of some modes of a block, and one member of their multiplet."""
    modes = selection.block
    problem = modes.problem
    k = modes.k[selection.columns]
    c = modes.vectors[:, selection.columns]
    if member and problem.block.l:  # the same radial functions, with another harmonic
        block = replace(problem.block, m=problem.block.members[member], parities=(0, 0, 0))
        modes = replace(modes, problem=replace(problem, block=block))
        member = 0
    axes = problem.scene.axes @ turn_to(problem.block, member)
    norm = (problem.scene.radius**3 * problem.resonator.medium) ** -0.5
    return Fields(modes.elimination(), modes.series(k, c), axes, norm)


def turn_to(block: Block, member: int) -> Array:
    """The rotation about z that makes sin(m phi) of cos(m phi), for the second of two members."""
    angle = np.pi / (2 * block.m) if member and block.m else 0
    cos = np.cos(angle)
    sin = np.sin(angle)
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


class Fields:
    """A series with these `axes`, in the user's coordinates. Incident waves are left out."""

    def __init__(self, elimination: Elimination, series: Series, axes: Array, norm: float) -> None:
        self._elimination = elimination
        self._series = series
        self._axes = axes
        self._norm = norm
        self._scene = elimination.problem.scene
        self._below = elimination.problem.resonator.half_space
        self._k = series.k
        self._x = series.x[: elimination.whole.size]

    def at(self, points: Array) -> Array:
        """Shape (modes, points, 3). A substrate's surface counts as above it."""
        on_surface = (points[:, 2] >= 0) & bool(self._below)
        points = (points - self._scene.origin) @ self._axes / self._scene.radius
        points[on_surface, 2] = np.maximum(points[on_surface, 2], self._scene.floor + 2 * CONTACT)
        field = np.empty((self._k.size, len(points), 3), complex)
        with np.errstate(over="ignore", invalid="ignore"):
            returned = self._returned.at(points) if self._below else 0
            inside = np.linalg.norm(points, axis=1) <= 1
            for where, evaluate in ((inside, self._inside), (~inside, self._outside)):
                rows = np.flatnonzero(where)
                for part in slices(rows.size, max(_FEWEST_POINTS, _ENTRIES // len(self._x))):
                    field[:, rows[part]] = evaluate(points[rows[part]])
            field += returned
        if not np.isfinite(field).all():
            raise OverflowError("a mode's field grows with distance: these points are too far away")
        return self._norm * field @ self._axes.T

    @cached_property
    def _returned(self) -> Returned:
        return Returned(self._elimination, self._series)

    def _direct_share(self, points: Array) -> Array | float:
        """Of the field in the medium alone, at these points."""
        if not self._below:
            return 1.0
        return np.where(points[:, 2:] < self._scene.floor, 1 - self._below.beta, 1)

    def _inside(self, points: Array) -> Array:
        series = sums.field(self._elimination.whole, self._smoothed, points)
        series *= self._direct_share(points)
        return series + self._elimination.field_of_charges(self._series, points)

    @cached_property
    def _smoothed(self) -> Array:
        """The coefficients, faded out. That replaces any weight that the resonant states had."""
        problem = self._elimination.problem
        share = abs(self._elimination.resonant.inner_k) / problem.kmax
        resonant = smooth_step(share, _FADE_START)
        if problem.weight:
            resonant /= problem.weight(share)
        static = _fade(self._elimination.static.inner_k / (problem.kmax_static or 1))
        return self._x * np.append(resonant, static)[:, None]

    @cached_property
    def multipoles(self) -> radiation.Multipoles:
        decades_per_degree = np.log10(1 + 2 * _NEAR_DEGREES / abs(self._k).min())
        beyond = min(_NEAR_DEGREES, int(_MOST_DECADES / decades_per_degree))
        return radiation.multipoles(self._elimination, self._series, beyond=beyond)

    @cached_property
    def _moments(self) -> dict[int, Array]:
        return radiation.static_moments(self._elimination, self._series)

    def _outside(self, points: Array) -> Array:
        """The charges give the static part on a substrate, and near a metal: the sum is slow."""
        near = np.linalg.norm(points, axis=1) < _NEAR
        near = (near & bool(self._elimination.problem.plasmon_mesh)) | bool(self._below)
        field = self._outgoing(points, near) * self._direct_share(points)
        if near.any():
            field[:, near] += self._elimination.field_of_charges(self._series, points[near])
        return field

    def _outgoing(self, points: Array, less_static: Array) -> Array:
        waves = self.multipoles.waves
        r, theta, phi = harmonics.spherical(points)
        x = np.outer(r, self._k)
        top = waves.l.max()
        hankel = _spherical_hankel(top, x)
        # Edges on the basis sphere make the series ring there, so it fades past what radiates.
        radiating = max(abs(self._k).max(), waves.l.min())
        radial = np.empty((len(points), waves.l.size, self._k.size), complex)
        for channel, amplitude in zip(waves, self.multipoles.amplitudes, strict=True):
            l = channel.family.l
            parts = [hankel[l]]
            if channel.family.kind == "TM":
                parts = [hankel[l - 1] - l * hankel[l] / x, (l * (l + 1)) ** 0.5 * hankel[l] / x]
            fade = _fade(max(l - radiating, 0) / max(top - radiating, 1))
            terms = np.stack(parts, axis=1)[:, :, None] * amplitude
            if channel.family.kind == "TM" and less_static.any() and l in self._moments:
                potential = r[less_static] ** -(l + 2) / (2 * l + 1)  # over r
                gradient = np.outer(potential, [(l * (l + 1)) ** 0.5, -(l + 1)])
                terms[less_static] += gradient[..., None, None] * self._moments[l]
            radial[:, channel.harmonics] = fade * terms.reshape(len(points), -1, self._k.size)
        angular = harmonics.cartesian(waves.kinds, waves.l, waves.mu, theta, phi)
        return times(angular, radial).transpose(2, 0, 1)

    def _emitted(self) -> tuple[Emitter, Array]:
        """With its amplitudes: shape (modes, waves)."""
        resonator = self._elimination.problem.resonator
        emitter = Emitter(resonator, self.multipoles.waves.waves(), self._axes)
        return emitter, np.concatenate(self.multipoles.amplitudes).T

    def far(self, directions: Array) -> Array:
        """f in E -> f exp(ikr) / r along these unit vectors: shape (modes, directions, 3)."""
        emitter, amplitudes = self._emitted()
        scale = self._norm * self._scene.radius / self._k
        return scale[:, None, None] * emitter.far(self._k, amplitudes, directions)

    def pattern(self, directions: Array) -> Array:
        """The same with r from the body. A mode grows with r, so its place would skew it."""
        lead = self._emitted()[0].lead_of_body(directions)
        return self.far(directions) * np.exp(1j * np.outer(self._k, lead))[..., None]

    def power(self) -> Array:
        """Upwards and downwards, up to a factor: shape (modes, 2)."""
        emitter, amplitudes = self._emitted()
        return emitter.power(self._k, amplitudes[..., None])


def _spherical_hankel(top: int, x: Array) -> list[Array]:
    """h_0 ... h_top, by the upward recurrence."""
    table = [np.exp(1j * x) / x, np.exp(1j * x) / (1j * x)]  # it starts from h_-1
    for l in range(top):
        table.append((2 * l + 1) / x * table[-1] - table[-2])
    return table[1:]


def _fade(x: Any) -> Array:
    return np.exp(-_FADE_DEPTH * x**_FADE_POWER)
