"""The part of the complex k plane in which modes are searched for.

The search region is the requested window with a small margin, but without its accumulation regions,
where no list of modes can be complete (docs/materials.md, "What is left out"). A grid of points
represents it. Wave numbers are in units of 1 / (basis radius), and for an interface between eps and
eps', λ means (eps + eps') / (eps - eps').
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rse_solver.materials import evaluation
from rse_solver.materials.measured import FittedModel
from rse_solver.model.resonator import Resonator
from rse_solver.operators.problem import Window
from rse_solver.operators.substrate.mode_domain import mode_domain
from rse_solver.requirements.accumulation import (
    LAMBDA_MARGIN,
    Cause,
    abs_lambda,
    eps_on_both_sides,
    is_hyperbolic,
    plasmon_accumulation_masks,
)
from rse_solver.support.arrays import NEAR_ZERO, Array

# The drift of a mode is the relative change of its κ from the small basis to the large one. The
# small basis is chosen large enough to keep it below this value, and
# `python -m benchmarks.calibrate drift` shows the actual drifts.
MAX_DRIFT = 0.03
# The search starts no lower than this fraction of the window's upper end, even if the window starts
# at k = 0.
MIN_K_FRACTION = 0.003

# Towards a pole of eps, the refractive index n grows without bound. Modes are searched for only
# while |nk| R is below a limit. The limit is the larger of this value and a multiple of the usual
# |nk| R in the window.
_MIN_INNER_K_LIMIT = 8.0
_INNER_K_LIMIT_OVER_USUAL = 1.6
# Points within this relative distance of a pole of eps are always excluded. All the modes of a weak
# absorption line lie this close to its pole.
_POLE_RADIUS = 1e-3

# Data at real frequencies may say little about eps near a pole of their fit, or behind the pole.
# Here the depth of a point is its distance below the real axis in ln k. The doubtful area starts at
# this fraction of the pole's depth, and extends as far to each side as it is deep.
_DOUBTFUL_DEPTH_FRACTION = 0.6
# In the doubtful area, a point is excluded if a second fit of the same data differs in eps by more
# than this relative amount.
_MAX_FIT_DISAGREEMENT = 0.15
# In the doubtful area, a point is also excluded within this fraction of |Im k| of the pole itself.
_FIT_POLE_RADIUS = 0.2

# Because modes drift, they are listed only at some distance from the wedge that is left out behind
# a resonance of the substrate: this fraction of its Im k above it, and this far in ln k beside it.
_MARGIN_ABOVE_WEDGES = 0.05
_MARGIN_BESIDE_WEDGES = 0.01

# Because modes drift, the search extends a little into each accumulation region. It excludes only
# the region shrunk to this fraction of its extent.
_EXCLUDED_EXTENT = 0.85

# The spacing of the regular grid in ln Re k, unless the range is too wide for _MAX_GRID_COLUMNS.
# The accumulation region about a pole of eps, or about a point with λ = 0, can be narrower than
# this spacing, so it gets rings of additional points.
_GRID_STEP = 0.004
_MAX_GRID_COLUMNS = 400  # The largest number of values of Re k.
_GRID_ROWS = 13  # The number of values of Im k for each Re k.
# The points of each ring lie in these directions from its centre.
_RING_DIRECTIONS = np.exp(2j * np.pi * np.arange(12) / 12)
# The radii of the rings about a pole of eps, relative to |k| of the pole.
_POLE_RING_RADII = np.geomspace(_POLE_RADIUS / 2, 0.1, 24)
# The radii of the rings about a point with λ = 0, relative to that of its accumulation region.
_PLASMON_RING_RADII = np.array([0.3, 0.6, 0.87, 0.99, 1.1, 1.5, 2.2])

# Newton's method for λ = 0 starts from every grid point whose |λ| is below this value.
_NEWTON_START_LAMBDA = 0.5
_NEWTON_STEPS = 12
_DIFFERENCE_STEP = 1e-7  # The relative step in k from which Newton's method takes its slope.
# Newton's method must converge to this many digits, and roots that agree to as many are merged.
_NEWTON_DIGITS = 6

# The search for modes compares two rational models on a sparse grid. Every third value of Re k and
# of Im k is enough for that.
_SPARSE_STRIDE = 3
_MIN_SPARSE_POINTS = 80  # The sparse grid is used only if it has more points than this.
# The margin about the window is divided by |d ln n / d ln k|, but at most by this value, because a
# mode may lie mostly outside the strongly dispersive material.
_MAX_MARGIN_REDUCTION = 3


def _ring_points(centres: Array, radii: Array) -> Array:
    """Return a flat array of points on circles. `radii` has the shape (centres, circles)."""
    return (centres[:, None, None] + radii[..., None] * _RING_DIRECTIONS).ravel()


@dataclass(frozen=True)
class SearchRegion:
    """The window in which modes are wanted, with a margin, and without its accumulation regions."""

    resonator: Resonator
    window: Window
    slack: float  # How far beyond the window modes are searched for, relative to |k|.
    # The accumulation region of a smooth interface is where |λ| is below this value.
    smooth_margin: float = LAMBDA_MARGIN

    def _poles_of_eps(self, *, of_fits: bool) -> Array:
        """Return the complex k of the poles of eps.

        With `of_fits`, these are the poles of the fits to measured data. Otherwise they are the
        poles of the analytic material models.
        """
        materials = self.resonator.dispersive_materials
        return self.resonator.poles_of_eps(
            material for material in materials if isinstance(material, FittedModel) == of_fits
        )

    @property
    def min_q(self) -> float:
        """The lowest Q that the user asked for."""
        return (self.window.requested or self.window).min_q

    def is_requested(self, k: Array) -> Array:
        """Return a mask of the k that lie in the range and above the Q that the user asked for."""
        if requested := self.window.requested:
            return requested.contains(self.resonator.vacuum_k(k))
        return self.window.contains(k)

    @cached_property
    def _real_k(self) -> Array:
        """The values of Re k in the regular grid: a geometric series over the window and margin."""
        low = max(self.window.low, MIN_K_FRACTION * self.window.high) * (1 - self.slack)
        high = self.window.high * (1 + self.slack)
        return np.geomspace(low, high, min(int(np.log(high / low) / _GRID_STEP), _MAX_GRID_COLUMNS))

    @cached_property
    def _regular_grid(self) -> Array:
        """Complex k over the window and its margin: shape (values of Re k, values of Im k).

        For each Re k, the first point lies just above the real axis, and the points are densest
        near that axis.
        """
        growth = self.window.max_growth
        depth = 0.5 / self.window.min_q + self.slack + growth
        rows = 1 - 1j * (depth * np.linspace(0, 1, _GRID_ROWS) ** 2 - _POLE_RADIUS / 3 - growth)
        return np.outer(self._real_k, rows)

    @cached_property
    def _points_around_accumulation(self) -> Array:
        """Rings of points about the poles of eps, and about each k where plasmons accumulate."""
        poles = self._poles_of_eps(of_fits=False)
        k = self._select_near_window(_ring_points(poles, np.outer(abs(poles), _POLE_RING_RADII)))
        around_plasmons = self._rings_around_plasmon_limits(np.append(self._regular_grid, k))
        return np.append(k, self._select_near_window(around_plasmons))

    @cached_property
    def grid(self) -> Array:
        """Complex k that fill the window and its margin, including the accumulation regions.

        The points are denser about the accumulation regions.
        """
        regular = self._select_near_window(self._regular_grid.ravel())
        return np.append(regular, self._points_around_accumulation)

    def _select_near_window(self, k: Array) -> Array:
        """Return the k that lie in the window or its margin, and at most just above the real axis.

        The margin is narrower where eps changes quickly with k, because a mode drifts less there.
        """
        k = k[(k.imag <= (_POLE_RADIUS + self.window.max_growth) * k.real) & (k.real > 0)]
        # `slope` is |k d eps / dk|, and `index_slope` is the largest |d ln n / d ln k|.
        slope = abs(self.resonator.factor_derivatives_by_log_k(k) @ self.resonator.spatial_parts)
        index_slope = np.max(slope / (2 * abs(self.resonator.mean_eps(k)) + NEAR_ZERO), axis=1)
        slack = self.slack / np.clip(index_slope, 1, _MAX_MARGIN_REDUCTION)
        return k[self.window.contains(k, slack * abs(k))]

    def _rings_around_plasmon_limits(self, starts: Array) -> Array:
        """Return rings of points about each k at which eps + eps' = 0 across an interface.

        The plasmons of a smooth interface accumulate at such a k, in a region that may be small
        enough to fall between the grid points. A damped Newton iteration finds these k from the
        points `starts`.
        """
        resonator = self.resonator
        start_indices, pairs = np.nonzero(abs_lambda(resonator, starts) < _NEWTON_START_LAMBDA)
        if not start_indices.size or not resonator.all_materials:
            return starts[:0]
        k = starts[start_indices]
        entries = np.arange(k.size), pairs  # Each k is paired with one pair of adjacent regions.
        for _ in range(_NEWTON_STEPS):
            back, front = (side[entries] for side in eps_on_both_sides(resonator, k))
            ahead = np.add(*eps_on_both_sides(resonator, k * (1 + _DIFFERENCE_STEP)))[entries]
            # `slope` is k d(eps + eps') / dk, so `step` is a relative step of k.
            slope = (ahead - (back + front)) / _DIFFERENCE_STEP + NEAR_ZERO
            step = (back + front) / slope
            k = k * (1 - step / np.maximum(1, abs(step) / self.slack))
        # To first order, |λ| equals smooth_margin at this distance from the root.
        radius = self.smooth_margin * abs(k * (back - front) / slope)
        converged = np.flatnonzero(abs(step) < 10.0**-_NEWTON_DIGITS)
        rounded = np.log(k[converged]).round(_NEWTON_DIGITS)
        distinct = converged[np.unique(rounded, return_index=True)[1]]
        return _ring_points(k[distinct], np.outer(radius[distinct], _PLASMON_RING_RADII))

    @cached_property
    def _inner_k_limit(self) -> float:
        """The largest |nk| inside a material up to which modes are searched for near a pole."""
        k = self._real_k * (1 + 1j * _POLE_RADIUS)
        usual_index = np.median(abs(self.resonator.largest_eps(k)) ** 0.5, axis=0).max()
        return max(
            _MIN_INNER_K_LIMIT, _INNER_K_LIMIT_OVER_USUAL * usual_index * self.window.max_abs_k
        )

    def accumulation_masks(self, k: Array, extent: float = 1) -> dict[Cause, Array]:
        """Return, for each `Cause`, a mask of the k in an accumulation region of that kind.

        An `extent` below 1 shrinks all the regions. A k at which a fit is unreliable counts only
        under `Cause.FIT`.
        """
        masks = plasmon_accumulation_masks(
            self.resonator, k, smooth_margin=self.smooth_margin, extent=extent
        )
        poles = self._poles_of_eps(of_fits=False)
        masks[Cause.POLE] = np.any(abs(k[:, None] / poles - 1) < extent * _POLE_RADIUS, axis=1)
        fit_poles = self._poles_of_eps(of_fits=True)
        if poles.size or fit_poles.size:
            inner_k_squared = abs(self.resonator.largest_eps(k)).max(axis=1) * abs(k) ** 2
            masks[Cause.POLE] |= inner_k_squared > self._inner_k_limit**2 / extent
        masks[Cause.HYPERBOLIC] = is_hyperbolic(self.resonator, k, extent) & ~masks[Cause.POLE]
        unreliable = self._fit_is_unreliable(k, fit_poles, extent)
        masks = {cause: mask & ~unreliable for cause, mask in masks.items()}
        masks[Cause.FIT] = unreliable
        masks[Cause.MEDIUM] = self.resonator.near_fold_of_medium(k, extent)
        masks[Cause.STACK] = self._is_behind_stack(k, extent)
        return masks

    def _is_behind_stack(self, k: Array, extent: float) -> Array:
        """Return a mask of the k that lie behind a resonance of the bare substrate, or nearly so.

        With an `extent` below 1, the mask covers only the k at which the reflection is not known.
        """
        if not (self.resonator.has_general_substrate and self.resonator.scene.interfaces()):
            return np.zeros(k.size, bool)
        wedges = mode_domain(self.resonator, self.window).wedges
        real_k = abs(k.real) + NEAR_ZERO
        if extent >= 1:
            wedges = wedges.enlarged(_MARGIN_ABOVE_WEDGES, _MARGIN_BESIDE_WEDGES)
        return -k.imag / real_k > wedges.free_depth(real_k)

    def _fit_is_unreliable(self, k: Array, poles: Array, extent: float) -> Array:
        """Return a mask of the complex k at which the measured data do not determine eps.

        Only points near or behind one of the fits' `poles` are doubtful. A doubtful point is masked
        if it is very close to a pole, or if two fits of the same data disagree there. An `extent`
        below 1 shrinks the masked region.
        """
        depth = -np.angle(k)[:, None]
        deep = depth > (1 - extent * (1 - _DOUBTFUL_DEPTH_FRACTION)) * -np.angle(poles)
        sideways = abs(np.log(abs(k))[:, None] - np.log(abs(poles)))
        mask = np.any(deep & (sideways < extent * np.maximum(depth, -np.angle(poles))), axis=1)
        doubtful_k = k[mask]
        at_pole = abs(doubtful_k[:, None] - poles) < extent * _FIT_POLE_RADIUS * -poles.imag
        unreliable = np.any(at_pole, axis=1)
        for material in self.resonator.dispersive_materials:
            if isinstance(material, FittedModel):
                energy = self.resonator.photon_energy(doubtful_k)
                eps = evaluation.eps_at_energy(material, energy)
                scale = np.maximum(abs(eps), abs(self.resonator.medium_eps(doubtful_k)))
                disagreement = material.continuation_error(energy)
                unreliable |= disagreement > _MAX_FIT_DISAGREEMENT / extent * scale
        mask[mask] = unreliable
        return mask

    @cached_property
    def grid_accumulation_masks(self) -> dict[Cause, Array]:
        """For each `Cause`, a mask of the `grid` points in an accumulation region of that kind."""
        return self.accumulation_masks(self.grid)

    def in_accumulation_region(self, k: Array, extent: float = 1) -> Array:
        """Return a mask of the k in any accumulation region. An `extent` below 1 shrinks these."""
        return np.any(list(self.accumulation_masks(k, extent).values()), axis=0)

    def is_searched(self, k: Array) -> Array:
        """Return a mask of the k that are not deep inside an accumulation region.

        Whether they lie in the window is not tested.
        """
        return ~self.in_accumulation_region(k, _EXCLUDED_EXTENT)

    @cached_property
    def points(self) -> Array:
        """The `grid` points at which modes are searched for. They represent the search region."""
        return self.grid[self.is_searched(self.grid)]

    @cached_property
    def sparse_points(self) -> Array:
        """A coarser set of points of the search region, or all `points` if too few would remain."""
        column_count = len(self._regular_grid)
        columns = np.linspace(0, column_count - 1, column_count // _SPARSE_STRIDE).astype(int)
        regular = self._select_near_window(self._regular_grid[columns, ::_SPARSE_STRIDE].ravel())
        k = np.append(regular, self._points_around_accumulation)
        k = k[self.is_searched(k)]
        return k if k.size > _MIN_SPARSE_POINTS else self.points
