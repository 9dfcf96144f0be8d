"""The interpolation of a substrate's reflection over a window of complex wave numbers.

The reflection is analytic in the window, except in the wedges behind the resonances of the stack.
It is interpolated by a rational function whose poles lie in those wedges or outside the window. A
plain substrate has no wedges, and its rational function is a polynomial.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from rse_solver.linalg import rational_interpolation
from rse_solver.linalg.rational_interpolation import NotInterpolable
from rse_solver.materials.material import Material
from rse_solver.model.resonator import Resonator
from rse_solver.operators.problem import Window
from rse_solver.operators.substrate import stack_resonances, window_region
from rse_solver.operators.substrate.frequency_samples import (
    DEPTH_FACTORS,
    SCANNED_FREQUENCIES,
    FrequencySamples,
    InterpolationBasis,
)
from rse_solver.operators.substrate.stack_resonances import Wedges
from rse_solver.operators.substrate.window_region import Region
from rse_solver.support.arrays import Array
from rse_solver.support.memo import shared

# Resonances of the stack are searched for this far beyond the region, because a singularity just
# outside it would slow the interpolation down.
_RESONANCE_MARGIN = 0.025
# Where a wedge reaches the real axis, the region stays connected by a strip of this relative height
# above that axis.
_HEIGHT_ABOVE_AXIS = 0.02
# Near a fold of the medium's dispersion, the wedges cover this fraction of the area in which no
# mode is listed.
_FOLD_EXTENT = 0.5
# The search for the resonances of a stack takes about this long for each layer.
_SECONDS_PER_LAYER = 0.06

# The largest number of terms in the rational function of k. The border must have this many points
# for each term, or the function could fit all of them and still be wrong between them.
_MAX_TERMS = 200
_POINTS_PER_TERM = 2
# The poles of that function come from this many random combinations of the features, which are
# fitted to this relative error with at most this many poles.
_PROBES = 4
_POLE_TOL = 1e-8
_MAX_POLES = 100
# The features are scaled to the size 1, unless they are smaller than this. They may be mere
# rounding errors, if the substrate equals the medium.
_MIN_FEATURE_SIZE = 1e-4
# The poles were fitted to other functions than the reflection, so each gets a partner at this
# relative distance. The pair gives about the error of the fit.
_POLE_OFFSET = 1e-4
# The poles are checked by interpolating other combinations of the features to this relative error.
# The domain is reduced until they pass, up to this many times.
_CHECK_TOL = 1e-7
_MAX_ATTEMPTS = 5
# If a failed check reveals no singularity, the tips of all wedges rise by this fraction of their
# depth, and widen by this much in ln Re k.
_ENLARGEMENT = 0.3, 0.025


@dataclass(frozen=True, eq=False)
class ModeDomain:
    """A region of complex wave numbers without some wedges, as a `FrequencyDomain`."""

    window: Window
    region: Region
    wedges: Wedges
    samples: FrequencySamples  # The wave numbers lie on the border.
    poles: Array = field(default_factory=lambda: np.empty(0, complex))

    def with_poles_for(self, values: Array, tol: float) -> tuple["ModeDomain", Array]:
        """Return a copy with the poles of a rational fit to columns of values on the border.

        The second result holds the poles of that fit which lie inside the domain, and are not used.
        """
        k = self.samples.k
        max_degree = min(_MAX_POLES, k.size // _POINTS_PER_TERM)
        poles = rational_interpolation.find_poles(k, values, tol, max_degree)
        inside = self.region.contains(poles, self.wedges)
        pairs = np.outer([1, 1 - 1j * _POLE_OFFSET], poles[~inside]).ravel()
        return replace(self, poles=pairs), poles[inside]

    def try_to_interpolate(
        self, function: Callable[[complex], Array], tol: float
    ) -> tuple[InterpolationBasis, Array]:
        """Return the result of `interpolate` for the present poles, or raise `NotInterpolable`."""
        k = self.samples.k
        max_terms = min(_MAX_TERMS, k.size // _POINTS_PER_TERM)
        return rational_interpolation.interpolate(function, k, tol, max_terms, self.poles)

    def interpolate(
        self, function: Callable[[complex], Array], tol: float
    ) -> tuple[InterpolationBasis, Array]:
        """Return rational functions of k with their coefficients, or raise an error."""
        with suppress(NotInterpolable):
            return self.try_to_interpolate(function, tol)
        # The features lack some singularity, so the poles come from the function itself.
        values = (function(k).ravel() for k in self.samples.k)
        probes = np.array([entries @ _random_columns(entries.size, 1) for entries in values])
        with suppress(NotInterpolable):
            improved, _ = self.with_poles_for(probes, tol)
            return improved.try_to_interpolate(function, tol)
        raise window_region.unresolved(self.samples.resonator, self.window, too_deep=True)


def search_seconds(resonator: Resonator) -> float:
    """Return about how long the search for the resonances of the stack takes on one core."""
    return _SECONDS_PER_LAYER * len(resonator.substrate.layers) if resonator.substrate else 0


@shared(4)
def mode_domain(resonator: Resonator, window: Window) -> ModeDomain:
    """Return the domain of a search for modes, or raise `ReflectionUnresolved`."""
    region = Region.around(window)
    plasmons = window_region.surface_plasmons(resonator, window)
    samples = FrequencySamples.with_path(resonator, region.border(), plasmons)
    if resonator.has_plain_substrate:
        return ModeDomain(window, region, Wedges.none(), samples)
    region = region._replace(top=region.top - _HEIGHT_ABOVE_AXIS)
    return _with_checked_poles(ModeDomain(window, region, *_best_wedges(samples, region)))


def _best_wedges(samples: FrequencySamples, region: Region) -> tuple[Wedges, FrequencySamples]:
    """Return the wedges of the stack's resonances, and the samples with the path that has them.

    If the usual path encloses backward waves, shallower paths are tried. The one that leaves most
    of the region free is chosen.
    """
    resonator = samples.resonator
    low, high, top, bottom = region
    widening = 1 + _RESONANCE_MARGIN
    grid = stack_resonances.grid(low / widening, high * widening, top, bottom + _RESONANCE_MARGIN)
    on_grid = resonator.stack(grid.ravel())
    medium = [resonator.medium] if isinstance(resonator.medium, Material) else []
    poles_of_eps = resonator.poles_of_eps([*resonator.substrate_materials, *medium])
    folded = grid.ravel()[resonator.near_fold_of_medium(grid.ravel(), _FOLD_EXTENT)]
    # A weak pole of eps is too small for the grid, so every pole gets a wedge.
    singularities = np.append(poles_of_eps, folded)
    # Backward waves are searched for in a few columns, each of which represents its neighbours.
    columns, rows = grid.shape
    stride = 1 + columns // SCANNED_FREQUENCIES
    candidates = []
    for depth_factor in DEPTH_FACTORS:
        trial = FrequencySamples.with_path(resonator, samples.k, samples.plasmons, depth_factor)
        encloses = trial.corners.encloses_backward_wave(on_grid[:: stride * rows])
        invalid = np.interp(np.arange(columns), stride * np.arange(encloses.size), encloses) > 0
        wedges = stack_resonances.find_wedges(grid, on_grid, trial.corners, trial.static_q, invalid)
        candidates.append((wedges.with_singularities(singularities), trial))
        if not encloses.any():
            break
    return max(
        candidates, key=lambda pair: pair[0].free_depth(grid[:, 0].real).clip(0, bottom).sum()
    )


def _with_checked_poles(domain: ModeDomain) -> ModeDomain:
    """Return the domain with its border around the wedges, and with poles that pass a check.

    If the check fails, the grid has missed a singularity, which the poles then reveal. It gets a
    wedge, and the choice is repeated.
    """
    resonator = domain.samples.resonator
    path_length = window_region.longest_path(resonator, domain.window)
    for _ in range(_MAX_ATTEMPTS):
        border = domain.region.border_around(domain.wedges, path_length)
        domain = replace(domain, samples=replace(domain.samples, k=border))
        if not border.size:  # The wedges cover the whole region.
            return domain
        features = domain.samples.features()
        features /= abs(features).max(axis=0) + _MIN_FEATURE_SIZE
        probes, checks = np.split(features @ _random_columns(features.shape[1], 2), 2, axis=1)
        size = abs(probes).max()
        missed = np.empty(0, complex)
        with suppress(NotInterpolable):
            domain, missed = domain.with_poles_for(probes, _POLE_TOL * size)
            check_at = dict(zip(border, checks, strict=True))
            domain.try_to_interpolate(check_at.__getitem__, _CHECK_TOL * size)
            return domain
        wedges = domain.wedges
        wedges = (
            wedges.with_singularities(missed) if missed.size else wedges.enlarged(*_ENLARGEMENT)
        )
        domain = replace(domain, wedges=wedges)
    raise window_region.unresolved(resonator, domain.window, too_deep=True)


def _random_columns(size: int, sets: int) -> Array:
    """Return some sets of fixed random columns, which combine `size` functions into a few."""
    return np.random.default_rng(0).normal(size=(size, sets * _PROBES))
