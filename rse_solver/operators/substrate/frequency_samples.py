"""A substrate at many frequencies, with one Sommerfeld path that is valid at all of them.

The reflection is expensive to compute, so it is interpolated in k. The interpolation learns the
dependence on k from a few cheap Sommerfeld integrals, the features, which all symmetry blocks and
all bases share (docs/beyond.md, "A substrate").
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.special import jv

from rse_solver.linalg.dense import slices
from rse_solver.materials.stack import Stack, StackWaves
from rse_solver.model.resonator import Resonator
from rse_solver.operators.substrate import images, sommerfeld_path
from rse_solver.operators.substrate.bounding_cylinder import enclosing_cylinder
from rse_solver.operators.substrate.sommerfeld_path import Contour, PlasmonWaveNumbers
from rse_solver.support.arrays import Array

# Plasmons and backward waves are searched for at this many real frequencies.
SCANNED_FREQUENCIES = 30
# A path that encloses a backward wave is made shallower by these factors in turn.
DEPTH_FACTORS = 0.65 ** np.arange(9)
# The panels of the path are adapted to at most this many frequencies, evenly chosen. A plain
# substrate has no resonance that could lie between them.
_ADAPTED_FREQUENCIES = 100
_ADAPTED_FREQUENCIES_IF_PLAIN = 25

# The cheap integrals are taken for this many horizontal and vertical distances, plus one for each
# two radians that light gains over the largest distance.
_FEATURE_DISTANCES = 5, 3
# They extend to this multiple of the q at which the path returns to the real axis. Beyond that, the
# reflection is sampled directly, at this many values of q.
_FEATURE_END_OVER_RETURN = 2
_FEATURES_AT_LARGE_Q = 12
_FREQUENCIES_PER_BATCH = 500

# Below about this k, the reflection is no longer divided by k², which would magnify its rounding
# errors without limit.
_SMALL_K = 3e-4


def divisor(k: Array | complex) -> Array | complex:
    """Return the factor, about k², by which a reflection is divided before it is interpolated."""
    return k**2 + _SMALL_K**2


@dataclass(frozen=True, eq=False)
class FrequencySamples:
    """Some real or complex wave numbers, and a Sommerfeld path for the substrate at all of them."""

    resonator: Resonator
    k: Array
    plasmons: PlasmonWaveNumbers
    corners: Contour  # The corners of the Sommerfeld path.
    depth_factor: float  # The factor by which that path is shallower than usual.

    @classmethod
    def with_path(
        cls, resonator: Resonator, k: Array, plasmons: PlasmonWaveNumbers, depth_factor: float = 1
    ) -> "FrequencySamples":
        """Return the samples at the wave numbers k, with a path for beams that cross the body."""
        width = 2 * enclosing_cylinder(resonator.scene).radius
        corners = sommerfeld_path.around_singularities(
            resonator.stack(k), width, plasmons.largest, depth_factor
        )
        return cls(resonator, k, plasmons, corners, depth_factor)

    @cached_property
    def stack(self) -> Stack:
        """The substrate at the wave numbers `k`."""
        return self.resonator.stack(self.k)

    @cached_property
    def contour(self) -> Contour:
        """The Sommerfeld path, with panels that resolve the reflection at the wave numbers."""
        is_plain = self.resonator.has_plain_substrate
        count = _ADAPTED_FREQUENCIES_IF_PLAIN if is_plain else _ADAPTED_FREQUENCIES
        return self.corners.adapted(self.stack[:: 1 + self.k.size // count], StackWaves.reflection)

    @property
    def static_q(self) -> Array:
        """The q at which the image charges may sample the electrostatic reflection."""
        return images.sample_wave_numbers(self.plasmons.largest)

    def features(self) -> Array:
        """Return cheap functions that depend on k as the reflection over `divisor` does.

        They are Sommerfeld integrals between a few pairs of points in the bounding cylinder, and
        samples of the reflection at large q. The shape is (k, features).
        """
        radius, bottom, top = enclosing_cylinder(self.resonator.scene)
        return_point = self.corners.return_point
        extra = np.array([return_point * radius, abs(self.k).max() * (top - bottom)], int)
        distance_count, height_count = _FEATURE_DISTANCES + extra
        end = _FEATURE_END_OVER_RETURN * return_point
        q, dq = self.contour.rule(end, 2 * radius, 2 * top)
        radial = jv(0, np.outer(q, np.linspace(0, 2 * radius, distance_count))) * (q * dq)[:, None]
        large_q = np.geomspace(end, self.corners.ends[-1].real, _FEATURES_AT_LARGE_Q)
        rows = []
        for batch in slices(self.k.size, _FREQUENCIES_PER_BATCH):
            stack = self.stack[batch]
            k_squared = stack.k[:, None] ** 2
            waves = stack.beams(q)
            k_z = waves.normal(0)
            te, tm = waves.reflection() / k_z
            kernels = np.array([k_squared * te, k_squared * tm, q**2 * tm])
            columns = [
                stack.static_fields(self.static_q).reflection()[1],
                k_squared * np.hstack(list(stack.beams(large_q).reflection())),
                k_squared,
                np.ones_like(k_squared),
            ]
            for height in np.linspace(2 * bottom, 2 * top, height_count):
                columns += list(kernels * np.exp(1j * k_z * height) @ radial)
            rows.append(np.hstack(columns) / divisor(stack.k[:, None]))
        return np.vstack(rows)


class InterpolationBasis(Protocol):
    """The scalar functions of k in an interpolation."""

    def values(self, z: Array) -> Array:
        """Return the functions at the wave numbers z, with the shape (z, functions)."""


class FrequencyDomain(Protocol):
    """The wave numbers at which the reflection is needed: those of a spectrum, or a window."""

    @property
    def samples(self) -> FrequencySamples:
        """The wave numbers that represent the domain: all of a spectrum, or a window's border."""

    def interpolate(
        self, function: Callable[[complex], Array], tol: float
    ) -> tuple[InterpolationBasis, Array]:
        """Return basis functions of k and their coefficients, which give `function` to `tol`.

        The matrix `function` must be a reflection divided by `divisor`.
        """
