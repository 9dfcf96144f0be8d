"""The noise of points that sample a closed curve, as left by rounding, pixels or a measurement."""

import numpy as np

from rse_solver.support.arrays import Array

FEWEST_POINTS = 64  # with fewer, statistics cannot tell noise from shape

_NEGLIGIBLE = 1e-5  # of the extent; single precision leaves less than this

_COARSEST_GRID = 0.02  # of the extent; on a coarser grid, the points were placed on purpose
_OFF_GRID = 0.05  # of its spacing, which is room for single precision
_MOST_MULTIPLES = 100  # of the spacing that are checked, as its own error grows with them
_FEWEST_ZIGZAGS = 4  # rounding makes many, and an exact drawing on a grid makes none
_ZIGZAG_HEIGHT = 1.5  # grid spacings; rounding moves a point at most √2 relative to a line

# The change of curvature reverses its sign at 77 % of the points for white noise, and at few
# points of a smooth curve.
_LEAST_REVERSALS = 0.5
# For even noise, these factors turn these quantiles of the third differences into 2.5 standard
# deviations. The upper one sees where the noise is strongest. But corners may reach it too, so it
# counts only up to a multiple of the lower one.
_QUANTILES = 0.25, 0.95
_AMPLITUDE_PER_QUANTILE = 1.75, 0.285
_MOST_UNEVEN = 3


def amplitude(points: Array) -> float:
    """Return about the largest error of a coordinate, or 0 if the points look exact."""
    extent = np.ptp(points, axis=0).max()
    steps = (np.roll(points, -1, axis=0) - points) @ [1, 1j]
    turns = np.angle(steps / np.roll(steps, 1))
    found = _of_rounding(steps, turns, extent) or _of_random_errors(abs(steps), turns)
    return found if found > _NEGLIGIBLE * extent else 0.0


def _of_rounding(steps: Array, turns: Array, extent: float) -> float:
    """Return half the spacing of the grid to which the points were rounded, or 0."""
    least = _NEGLIGIBLE * extent
    shortest = steps[abs(steps).argmin()]  # it lies along the grid of a rotated pixel image
    spacing = _grid_spacing(steps, least) or _grid_spacing(steps * abs(shortest) / shortest, least)
    if spacing > _COARSEST_GRID * extent:
        return 0.0
    heights = np.minimum(abs(steps), abs(np.roll(steps, 1))) * abs(np.sin(turns))
    slight = (least < heights) & (heights < _ZIGZAG_HEIGHT * spacing)
    signs = np.sign(turns[slight])
    return spacing / 2 if np.sum(signs != np.roll(signs, 1)) >= _FEWEST_ZIGZAGS else 0.0


def _grid_spacing(steps: Array, least: float) -> float:
    """Return the length of which both components of every step are multiples, or 0."""
    components = np.sort(abs(np.concatenate([[0], steps.real, steps.imag])))
    gaps = np.diff(components)
    spacing = gaps[gaps > least].min(initial=components[-1])
    multiples = components[components < _MOST_MULTIPLES * spacing] / spacing
    on_grid = abs(multiples - multiples.round()).max() < _OFF_GRID
    return float(spacing) if on_grid and spacing < abs(steps).min() + least else 0.0


def _of_random_errors(lengths: Array, turns: Array) -> float:
    """Return the amplitude of errors that are independent from point to point, or 0."""
    if lengths.size < FEWEST_POINTS:
        return 0.0
    curvature = 2 * turns / (lengths + np.roll(lengths, 1))
    third_differences = (np.roll(curvature, -1) - curvature) * lengths**2
    if np.mean(third_differences * np.roll(third_differences, 1) < 0) < _LEAST_REVERSALS:
        return 0.0
    lower, upper = np.quantile(abs(third_differences), _QUANTILES) * _AMPLITUDE_PER_QUANTILE
    return float(np.clip(upper, lower, _MOST_UNEVEN * lower))
