"""The frequencies at which a substrate's reflection is needed, and its interpolation between them.

A spectrum needs the reflection only at its real wave numbers, where measured data are not smooth.
It is interpolated there by the empirical interpolation method. A search for modes needs it in a
window of the complex plane, without the resonances of the stack. It is interpolated there by a
rational function. Both methods learn the dependence on k from a few cheap Sommerfeld integrals,
which all symmetry blocks and all bases share (docs/beyond.md, "A substrate").
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.special import jv

from rse_solver.linalg import empirical_interpolation, rational_interpolation
from rse_solver.linalg.dense import slices
from rse_solver.linalg.rational_interpolation import NotInterpolable
from rse_solver.materials.material import Material
from rse_solver.materials.stack import Stack, StackWaves
from rse_solver.model.resonator import Resonator
from rse_solver.operators.problem import Problem, Window
from rse_solver.operators.substrate import images, sommerfeld_path, stack_resonances
from rse_solver.operators.substrate.bounding_cylinder import enclosing_cylinder
from rse_solver.operators.substrate.sommerfeld_path import Contour, PlasmonWaveNumbers
from rse_solver.operators.substrate.stack_resonances import Wedges
from rse_solver.support.arrays import TINY, Array
from rse_solver.support.memo import shared

# The relative distance beyond the window up to which modes are followed, and the interpolation must
# be valid.
_MARGIN = 0.05
# Resonances of the stack are searched for this much further still, because a singularity just
# outside the region would slow the interpolation down.
_RESONANCE_MARGIN = 0.025
# Where a wedge reaches the real axis, the region stays connected by a strip of this relative height
# above that axis.
_HEIGHT_ABOVE_AXIS = 0.02
# Below this fraction of the window's upper end, the reflection is extrapolated, because its computed
# values would be lost in rounding errors.
LOWEST_K_FRACTION = 0.02
# The number of candidate interpolation points on a side of a window without wedges.
_BORDER_POINTS = 100
# Each candidate costs more on a general substrate. A side then has at least this many, and two more
# for each radian that light gains across the window. Along the wedges, their spacing is at most
# this in ln Re k, as long as they do not exceed the largest number.
_MIN_BORDER_POINTS = 32
_SPACING_ALONG_WEDGES = 0.003
_MAX_BORDER_POINTS = 500
# The largest number of terms in the rational function of k. The border must have this many points
# for each term, or the function could fit all of them and still be wrong between them.
_MAX_TERMS = 200
_POINTS_PER_TERM = 2
# The poles of that function come from this many random combinations of the cheap integrals, which
# are fitted to this relative error with at most this many poles.
_POLE_PROBES = 4
_POLE_TOL = 1e-8
_MAX_POLES = 100
# The poles are checked by interpolating other combinations to this relative error. The domain is
# reduced until they pass, up to this many times. If the check names no singularity, the tips of
# all wedges rise by this fraction of their depth.
_CHECK_TOL = 1e-7
_MAX_ATTEMPTS = 5
_ENLARGED_HEIGHT = 0.3
_POLE_OFFSET = 1e-4  # The relative distance between the two poles of a pair.

# At a complex k, light may grow by at most this exponent along its longest path from the body to
# the substrate and back. More growth would cost the interpolation its significant digits.
_MAX_GROWTH_EXPONENT = 15
# The phase along that longest path may change by at most this many radians across the window. The
# interpolation needs about as many terms as there are radians.
_MAX_PHASE = 200
# If a body is more than this many radii of the basis sphere above the substrate, most of the
# light's path lies outside the body. An error message then suggests lowering the body.
_HIGH_ABOVE_SUBSTRATE = 1

# The search for the resonances of a stack takes about this long for each layer.
_SECONDS_PER_LAYER = 0.06
# Plasmons and backward waves are searched for at this many real frequencies.
_SCANNED_FREQUENCIES = 30
# The panels of the path are adapted to at most this many frequencies, evenly chosen. A plain
# substrate has no resonance that could lie between them.
_ADAPTED_FREQUENCIES = 100
_ADAPTED_FREQUENCIES_IF_PLAIN = 25
# A path that encloses a backward wave is made shallower by these factors in turn.
_DEPTH_FACTORS = 0.65 ** np.arange(9)

# The cheap integrals are taken for this many horizontal and vertical distances, plus one for each
# two radians that light gains over the largest distance.
_FEATURE_DISTANCES = 5, 3
# They extend to this multiple of the q at which the path returns to the real axis. Beyond that, the
# reflection is sampled directly, at this many values of q.
_FEATURE_END_OVER_RETURN = 2
_STATIC_FEATURES = 12
_FREQUENCIES_PER_BATCH = 500

# The reflection is divided by k² + this² before it is interpolated. That makes it about constant at
# low k, but does not magnify its rounding errors without limit.
SMALL_K = 3e-4


class InterpolationBasis(Protocol):
    """The scalar functions of k in an interpolation."""

    def values(self, z: Array) -> Array:
        """Return the functions at the wave numbers z, with the shape (z, functions)."""


class FrequencyDomain(ABC):
    """The wave numbers at which the reflection is needed, with a Sommerfeld path for all of them."""

    resonator: Resonator
    k: Array  # Wave numbers that represent the domain: all of a spectrum, or a window's border.
    plasmons: PlasmonWaveNumbers
    corners: Contour  # The corners of the Sommerfeld path.
    depth_factor: float  # The factor by which that path is shallower than usual.

    @property
    def adapted_frequencies(self) -> int:
        """The largest number of frequencies to which the panels of the path are adapted."""
        is_plain = self.resonator.has_plain_substrate
        return _ADAPTED_FREQUENCIES_IF_PLAIN if is_plain else _ADAPTED_FREQUENCIES

    @cached_property
    def stack(self) -> Stack:
        """The substrate at the wave numbers `k`."""
        return self.resonator.stack(self.k)

    @cached_property
    def contour(self) -> Contour:
        """The Sommerfeld path, with panels that resolve the reflection throughout the domain."""
        samples = self.stack[:: 1 + self.k.size // self.adapted_frequencies]
        return self.corners.adapted(samples, StackWaves.reflection)

    @property
    def _static_q(self) -> Array:
        """The q at which the image charges may sample the electrostatic reflection."""
        return images.sample_wave_numbers(self.plasmons.largest)

    @abstractmethod
    def interpolate(
        self, function: Callable[[complex], Array], tol: float
    ) -> tuple[InterpolationBasis, Array]:
        """Return basis functions of k and their matrix coefficients, which give `function` to `tol`.

        The matrix `function` must be a reflection divided by k² + `SMALL_K`².
        """

    def _features(self) -> Array:
        """Return cheap functions that depend on k as the reflection does: (k, features).

        They are Sommerfeld integrals between a few pairs of points in the bounding cylinder, and
        samples of the electrostatic reflection.
        """
        radius, bottom, top = enclosing_cylinder(self.resonator.scene)
        return_point = self.corners.return_point
        extra = np.array([return_point * radius, abs(self.k).max() * (top - bottom)], int)
        distance_count, height_count = _FEATURE_DISTANCES + extra
        end = _FEATURE_END_OVER_RETURN * return_point
        q, dq = self.contour.rule(end, 2 * radius, 2 * top)
        radial = jv(0, np.outer(q, np.linspace(0, 2 * radius, distance_count))) * (q * dq)[:, None]
        large_q = np.geomspace(end, self.corners.ends[-1].real, _STATIC_FEATURES)
        rows = []
        for batch in slices(self.k.size, _FREQUENCIES_PER_BATCH):
            stack = self.stack[batch]
            k_squared = stack.k[:, None] ** 2
            waves = stack.beams(q)
            k_z = waves.normal(0)
            te, tm = waves.reflection() / k_z
            kernels = np.array([k_squared * te, k_squared * tm, q**2 * tm])
            columns = [
                stack.static_fields(self._static_q).reflection()[1],
                k_squared * np.hstack(list(stack.beams(large_q).reflection())),
                k_squared,
                np.ones_like(k_squared),
            ]
            for height in np.linspace(2 * bottom, 2 * top, height_count):
                columns += list(kernels * np.exp(1j * k_z * height) @ radial)
            rows.append(np.hstack(columns) / (k_squared + SMALL_K**2))
        return np.vstack(rows)


class SpectrumDomain(FrequencyDomain):
    """The ascending real wave numbers of a spectrum."""

    def __init__(self, resonator: Resonator, real_k: tuple[float, ...]) -> None:
        self.resonator = resonator
        self.k = np.array(real_k)
        scanned = self.stack[
            np.unique(np.linspace(0, len(real_k) - 1, _SCANNED_FREQUENCIES, dtype=int))
        ]
        self.plasmons = sommerfeld_path.find_plasmons(scanned, _gap(resonator))
        for self.depth_factor in _DEPTH_FACTORS:
            self.corners = _corners(self.resonator, self.stack, self.plasmons, self.depth_factor)
            if not self.corners.encloses_backward_wave(scanned).any():
                return
        raise ValueError(
            "the substrate has a backward surface wave with almost no loss in this range, which "
            "cannot be integrated: give its metals more loss, or change the range"
        )

    @cached_property
    def _principal_features(self) -> Array:
        """Orthonormal combinations of the features, the most important first."""
        return empirical_interpolation.principal_features(self._features())

    @cached_property
    def characteristic_k(self) -> Array:
        """The wave numbers at which the reflection differs most, as at the stack's resonances."""
        return self.k[empirical_interpolation.pivot_rows(self._principal_features)]

    def interpolate(
        self, function: Callable[[complex], Array], tol: float
    ) -> tuple[InterpolationBasis, Array]:
        """Return functions that are tabulated at the wave numbers, and their coefficients."""
        return empirical_interpolation.interpolate(function, self.k, self._principal_features, tol)


class ModeDomain(FrequencyDomain):
    """A window of complex wave numbers with a margin, without the `wedges` of a stack's resonances."""

    def __init__(self, resonator: Resonator, window: Window) -> None:
        self.resonator = resonator
        self._window = window
        self.plasmons = surface_plasmons(resonator, window)
        self.k = _border_points(window)
        self.depth_factor = 1
        self.corners = _corners(resonator, resonator.stack(self.k), self.plasmons, 1)
        self.wedges = Wedges.none()
        self._poles = np.empty(0, complex)
        if resonator.has_general_substrate:
            self._avoid_resonances()

    def _avoid_resonances(self) -> None:
        """Find the wedges of the stack's resonances, and move the border `k` around them.

        If the path encloses backward waves, the depth that leaves most of the window free is chosen.
        """
        resonator = self.resonator
        low, high, top, bottom = _bounds(self._window)
        top -= _HEIGHT_ABOVE_AXIS
        widening = 1 + _RESONANCE_MARGIN
        grid = stack_resonances.grid(
            low / widening, high * widening, top, bottom + _RESONANCE_MARGIN
        )
        on_grid = resonator.stack(grid.ravel())
        on_border = resonator.stack(self.k)
        medium = [resonator.medium] if isinstance(resonator.medium, Material) else []
        poles = resonator.poles_of_eps([*resonator.substrate_materials, *medium])
        # Backward waves are searched for in a few columns, each of which represents its neighbours.
        columns, rows = grid.shape
        stride = 1 + columns // _SCANNED_FREQUENCIES
        scanned = on_grid[:: stride * rows]
        largest_area = -np.inf
        for depth_factor in _DEPTH_FACTORS:
            corners = _corners(resonator, on_border, self.plasmons, depth_factor)
            encloses = corners.encloses_backward_wave(scanned)
            invalid = np.interp(np.arange(columns), stride * np.arange(encloses.size), encloses) > 0
            wedges = stack_resonances.find_wedges(
                grid, on_grid, corners, self._static_q, invalid, poles
            )
            area = wedges.free_depth(grid[:, 0].real).clip(0, bottom).sum()
            if area > largest_area:
                largest_area = area
                self.corners, self.wedges, self.depth_factor = corners, wedges, depth_factor
            if not encloses.any():
                break
        self._fit_around_wedges(low, high, top, bottom)

    def _fit_around_wedges(self, low: float, high: float, top: float, bottom: float) -> None:
        """Choose the border `k` and the poles, and check them on the cheap functions.

        If the check fails, the grid has missed a singularity, which the poles then reveal. It gets a
        wedge, and the choice is repeated. The arguments are as for `_border_around_wedges`.
        """
        for _ in range(_MAX_ATTEMPTS):
            self.k = self._border_around_wedges(low, high, top, bottom)
            if not self.k.size:
                return
            for cached in ("stack", "contour"):
                vars(self).pop(cached, None)
            features = self._features()
            features /= abs(features).max(axis=0) + TINY
            probes, checks = np.split(features @ _random_columns(features.shape[1], 2), 2, axis=1)
            size = abs(probes).max()
            missed = np.empty(0, complex)
            with suppress(NotInterpolable):
                self._poles, missed = self._poles_for(probes, _POLE_TOL * size)
                by_k = dict(zip(self.k, checks, strict=True))
                self._interpolate_with(self._poles, by_k.__getitem__, _CHECK_TOL * size)
                return
            self.wedges = (
                self.wedges.with_singularities(missed)
                if missed.size
                else self.wedges.enlarged(_ENLARGED_HEIGHT, _MARGIN / 2)
            )
        raise ValueError(_too_wide_message(self.resonator, self._window, deep=True))

    def _border_around_wedges(self, low: float, high: float, top: float, bottom: float) -> Array:
        """Return points on the border of a region without the wedges, densest close to these.

        The region lies between two values of Re k, and two values of the depth -Im k / Re k.
        """
        phase = _longest_path(self.resonator, self._window) * (high - low)
        sparse = _chebyshev_points(low, high, _MIN_BORDER_POINTS + int(2 * phase))
        count = min(int(np.log(high / low) / _SPACING_ALONG_WEDGES) + 2, _MAX_BORDER_POINTS)
        dense = np.geomspace(low, high, count)
        edges = []
        for depth in (top, bottom):
            near_wedge = self.wedges.free_depth(dense) < depth + _MARGIN
            real_k = np.union1d(sparse, dense[near_wedge | (dense < sparse[2])])
            free_depth = self.wedges.free_depth(real_k)
            edges.append((real_k * (1 - 1j * np.minimum(depth, free_depth)))[free_depth > top])
        for real_k, free_depth in zip(
            (low, high), self.wedges.free_depth(np.array([low, high])), strict=True
        ):
            if free_depth > top:
                depths = _chebyshev_points(top, min(bottom, free_depth), _MIN_BORDER_POINTS)
                edges.append(real_k * (1 - 1j * depths[1:-1]))
        return np.unique(np.concatenate(edges))

    def _poles_for(self, values: Array, tol: float) -> tuple[Array, Array]:
        """Return poles for the interpolation, from a rational fit to columns of values on the border.

        The second result holds the poles of that fit which lie inside the domain, and are not used.
        """
        max_degree = min(_MAX_POLES, self.k.size // _POINTS_PER_TERM)
        poles = rational_interpolation.find_poles(self.k, values, tol, max_degree)
        low, high, top, bottom = _bounds(self._window)
        depth = -poles.imag / abs(poles.real)
        free_depth = np.minimum(self.wedges.free_depth(abs(poles.real)), bottom)
        in_range = (low <= poles.real) & (poles.real <= high)
        inside = in_range & (top - _HEIGHT_ABOVE_AXIS <= depth) & (depth <= free_depth)
        outside = poles[~inside]
        # The poles were fitted to other functions, so each needs a partner to give the same error.
        return np.append(outside, outside * (1 - 1j * _POLE_OFFSET)), poles[inside]

    def _interpolate_with(
        self, poles: Array, function: Callable[[complex], Array], tol: float
    ) -> tuple[InterpolationBasis, Array]:
        """Return the result of `interpolate` for these poles, or raise `NotInterpolable`."""
        max_terms = min(_MAX_TERMS, self.k.size // _POINTS_PER_TERM)
        return rational_interpolation.interpolate(function, self.k, tol, max_terms, poles)

    def interpolate(
        self, function: Callable[[complex], Array], tol: float
    ) -> tuple[InterpolationBasis, Array]:
        """Return rational functions of k and their coefficients.

        Raises a ValueError if the reflection has too many singularities near the window.
        """
        with suppress(NotInterpolable):
            return self._interpolate_with(self._poles, function, tol)
        # The cheap functions lack some singularity, so the poles come from the function itself.
        samples = (function(k).ravel() for k in self.k)
        probes = np.array([sample @ _random_columns(sample.size, 1) for sample in samples])
        with suppress(NotInterpolable):
            return self._interpolate_with(self._poles_for(probes, tol)[0], function, tol)
        raise ValueError(_too_wide_message(self.resonator, self._window, deep=True))


def _chebyshev_points(low: float, high: float, count: int) -> Array:
    """Return points from `low` to `high` that are densest at both ends."""
    return np.interp(-np.cos(np.linspace(0, np.pi, count)), [-1, 1], [low, high])


def _random_columns(size: int, sets: int) -> Array:
    """Return some sets of fixed random columns, which combine `size` functions into a few."""
    return np.random.default_rng(0).normal(size=(size, sets * _POLE_PROBES))


def for_problem(problem: Problem) -> FrequencyDomain:
    """Return the domain in which a problem needs the reflection of its substrate."""
    if problem.real_k:
        return spectrum_domain(problem.resonator, problem.real_k)
    assert problem.substrate_window
    return mode_domain(problem.resonator, problem.substrate_window)


@shared(2)
def spectrum_domain(resonator: Resonator, real_k: tuple[float, ...]) -> SpectrumDomain:
    """Return the domain of a spectrum, which all its blocks and bases share."""
    return SpectrumDomain(resonator, real_k)


@shared(4)
def mode_domain(resonator: Resonator, window: Window) -> ModeDomain:
    """Return the domain of a search for modes, which all its blocks and bases share."""
    return ModeDomain(resonator, window)


def real_samples(window: Window) -> Array:
    """Return wave numbers along the upper edge of a window. Without growth, they are real."""
    low = max(window.low, LOWEST_K_FRACTION * window.high)
    real_k = np.geomspace(low, window.high, _SCANNED_FREQUENCIES)
    return real_k * (1 + 1j * window.max_growth) if window.max_growth else real_k


@shared(4)
def surface_plasmons(resonator: Resonator, window: Window) -> PlasmonWaveNumbers:
    """Return the wave numbers of the substrate's surface plasmons within the range of a window."""
    if not resonator.has_general_substrate:
        return PlasmonWaveNumbers()
    return sommerfeld_path.find_plasmons(resonator.stack(real_samples(window)), _gap(resonator))


def _gap(resonator: Resonator) -> float:
    """Return the distance of the body from the substrate."""
    return resonator.scene.lowest_z - resonator.scene.substrate_z


def _corners(
    resonator: Resonator, stack: Stack, plasmons: PlasmonWaveNumbers, depth_factor: float
) -> Contour:
    """Return the corners of a Sommerfeld path for beams that cross the body."""
    width = 2 * enclosing_cylinder(resonator.scene).radius
    return sommerfeld_path.around_singularities(stack, width, plasmons.largest, depth_factor)


def _bounds(window: Window) -> tuple[float, float, float, float]:
    """Return the lowest and highest Re k, and -Im k / Re k, of a window with its margin."""
    low = max(window.low * (1 - _MARGIN), LOWEST_K_FRACTION * window.high)
    return low, window.high * (1 + _MARGIN), -window.max_growth, 0.5 / window.min_q + _MARGIN


def _border_points(window: Window) -> Array:
    """Return complex wave numbers on the border of the window, widened by a margin.

    The four corners come first.
    """
    low, high, top, bottom = _bounds(window)
    corners = np.array([high, low, high, low]) * (1 - 1j * np.array([bottom, top, top, bottom]))
    ends = corners[[1, 2, 0, 3]]
    return np.append(corners, np.linspace(ends, np.roll(ends, -1), _BORDER_POINTS)[1:-1])


def search_seconds(resonator: Resonator) -> float:
    """Return about how long the search for the resonances of the stack takes on one core."""
    return _SECONDS_PER_LAYER * len(resonator.substrate.layers) if resonator.substrate else 0


def _longest_path(resonator: Resonator, window: Window) -> float:
    """Return the longest optical path from the body to the substrate's surface and back."""
    radius, _, top = enclosing_cylinder(resonator.scene)
    return 2 * (resonator.max_ambient_index(real_samples(window)) * radius + top)


def require_interpolable(resonator: Resonator, window: Window) -> None:
    """Raise a ValueError if the reflection varies too quickly over the window to be interpolated.

    This happens if the light's path from the body to the substrate and back is many wavelengths
    long, or if the window includes modes of very low Q.
    """
    longest_path = _longest_path(resonator, window)
    border = _border_points(window)
    grows_too_much = longest_path * -border.imag.min() > _MAX_GROWTH_EXPONENT
    if grows_too_much or longest_path * np.ptp(border.real) >= _MAX_PHASE:
        raise ValueError(_too_wide_message(resonator, window, deep=grows_too_much))


def _too_wide_message(resonator: Resonator, window: Window, *, deep: bool) -> str:
    """Return the message for a window that cannot be interpolated. It may be too `deep` in Im k."""
    remedies = ["narrow the range", "increase the shortest wavelength"]
    if deep and 0.5 / window.min_q > _MARGIN:
        remedies.insert(0, f"raise min_q above {(window.requested or window).min_q:g}")
    if (gap := _gap(resonator)) > _HIGH_ABOVE_SUBSTRATE:
        height = gap * resonator.scene.radius
        remedies.insert(0, f"lower the body, which is {height:.3g} above the substrate")
    return (
        "the reflection from the substrate varies too quickly over this spectral range: "
        f"{', '.join(remedies[:-1])}, or {remedies[-1]}"
    )
