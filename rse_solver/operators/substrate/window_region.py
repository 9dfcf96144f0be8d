"""The region of the complex k plane in which a search for modes needs a substrate's reflection.

It is the window with a margin. The depth of a wave number k is -Im k / Re k, which equals 1 / (2Q).
"""

from typing import NamedTuple

import numpy as np

from rse_solver.model.resonator import Resonator
from rse_solver.operators.problem import Window
from rse_solver.operators.substrate import sommerfeld_path
from rse_solver.operators.substrate.bounding_cylinder import enclosing_cylinder
from rse_solver.operators.substrate.frequency_samples import SCANNED_FREQUENCIES
from rse_solver.operators.substrate.sommerfeld_path import PlasmonWaveNumbers
from rse_solver.operators.substrate.stack_resonances import Wedges
from rse_solver.support.arrays import Array
from rse_solver.support.memo import shared

# The relative distance beyond the window up to which modes are followed, and the interpolation must
# be valid.
MARGIN = 0.05
# Below this fraction of the window's upper end, the reflection is extrapolated, because its
# computed values would be lost in rounding errors.
LOWEST_K_FRACTION = 0.02

# The number of candidate interpolation points on a side of a region without wedges.
_BORDER_POINTS = 100
# Each candidate costs more on a general substrate. A side then has at least this many, and two more
# for each radian that light gains across the window.
_MIN_BORDER_POINTS = 32
# Near the wedges and near k = 0, the candidates have this spacing in ln Re k, unless a side would
# then have more than this many.
_DENSE_SPACING = 0.003
_MAX_BORDER_POINTS = 500

# At a complex k, light may grow by at most this exponent along its longest path from the body to
# the substrate and back. More growth would cost the interpolation its significant digits.
_MAX_GROWTH_EXPONENT = 15
# The phase along that longest path may change by at most this many radians across the window. The
# interpolation needs about as many terms as there are radians.
_MAX_PHASE = 200
# If a body is more than this many radii of the basis sphere above the substrate, most of the
# light's path lies outside the body. An error message then suggests lowering the body.
_HIGH_ABOVE_SUBSTRATE = 1


class ReflectionUnresolved(ValueError):
    """The reflection of the substrate cannot be interpolated over the window."""


class Region(NamedTuple):
    """The wave numbers between two values of Re k, and between two depths."""

    low: float
    high: float
    top: float
    bottom: float

    @classmethod
    def around(cls, window: Window) -> "Region":
        """Return the region of a window with its margin."""
        low = max(window.low * (1 - MARGIN), LOWEST_K_FRACTION * window.high)
        return cls(low, window.high * (1 + MARGIN), -window.max_growth, 0.5 / window.min_q + MARGIN)

    def contains(self, k: Array, wedges: Wedges) -> Array:
        """Return a mask of the wave numbers that lie in the region, and outside the wedges."""
        real_k = abs(k.real)
        depth = -k.imag / real_k
        in_range = (self.low <= k.real) & (k.real <= self.high)
        above_bottom = depth <= np.minimum(wedges.free_depth(real_k), self.bottom)
        return in_range & (self.top <= depth) & above_bottom

    def border(self) -> Array:
        """Return wave numbers on the border of the region. The four corners come first."""
        low, high, top, bottom = self
        depths = np.array([bottom, top, top, bottom])
        corners = np.array([high, low, high, low]) * (1 - 1j * depths)
        ends = corners[[1, 2, 0, 3]]
        return np.append(corners, np.linspace(ends, np.roll(ends, -1), _BORDER_POINTS)[1:-1])

    def border_around(self, wedges: Wedges, path_length: float) -> Array:
        """Return wave numbers on the border of the region without the wedges.

        `path_length` is the longest optical path, whose phase the points must resolve.
        """
        low, high, top, bottom = self
        phase = path_length * (high - low)
        sparse = _chebyshev_points(low, high, _MIN_BORDER_POINTS + int(2 * phase))
        count = min(int(np.log(high / low) / _DENSE_SPACING) + 2, _MAX_BORDER_POINTS)
        dense = np.geomspace(low, high, count)
        sides = []
        for depth in (top, bottom):
            near_wedge = wedges.free_depth(dense) < depth + MARGIN
            real_k = np.union1d(sparse, dense[near_wedge | (dense < sparse[2])])
            free_depth = wedges.free_depth(real_k)
            sides.append((real_k * (1 - 1j * np.minimum(depth, free_depth)))[free_depth > top])
        for end in (low, high):
            lowest = min(bottom, wedges.free_depth(np.array([end])).item())
            if lowest > top:
                depths = _chebyshev_points(top, lowest, _MIN_BORDER_POINTS)
                sides.append(end * (1 - 1j * depths[1:-1]))
        return np.unique(np.concatenate(sides))


def _chebyshev_points(low: float, high: float, count: int) -> Array:
    """Return points from `low` to `high` that are densest at both ends."""
    return np.interp(-np.cos(np.linspace(0, np.pi, count)), [-1, 1], [low, high])


def upper_edge(window: Window) -> Array:
    """Return a few wave numbers along the upper edge of a window. Without growth, they are real."""
    low = max(window.low, LOWEST_K_FRACTION * window.high)
    real_k = np.geomspace(low, window.high, SCANNED_FREQUENCIES)
    return real_k * (1 + 1j * window.max_growth) if window.max_growth else real_k


@shared(4)
def surface_plasmons(resonator: Resonator, window: Window) -> PlasmonWaveNumbers:
    """Return the wave numbers of the substrate's surface plasmons within the range of a window."""
    if not resonator.has_general_substrate:
        return PlasmonWaveNumbers()
    stack = resonator.stack(upper_edge(window))
    return sommerfeld_path.find_plasmons(stack, resonator.scene.substrate_gap)


def longest_path(resonator: Resonator, window: Window) -> float:
    """Return the longest optical path from the body to the substrate's surface and back."""
    radius, _, top = enclosing_cylinder(resonator.scene)
    return 2 * (resonator.max_ambient_index(upper_edge(window)) * radius + top)


def require_interpolable(resonator: Resonator, window: Window) -> None:
    """Raise `ReflectionUnresolved` if the reflection varies too quickly over the window.

    This happens if the light's path from the body to the substrate and back is many wavelengths
    long, or if the window includes modes of very low Q.
    """
    length = longest_path(resonator, window)
    low, high, _, bottom = Region.around(window)
    grows_too_much = length * high * bottom > _MAX_GROWTH_EXPONENT
    if grows_too_much or length * (high - low) >= _MAX_PHASE:
        raise unresolved(resonator, window, too_deep=grows_too_much)


def unresolved(resonator: Resonator, window: Window, *, too_deep: bool) -> ReflectionUnresolved:
    """Return the error for a window that cannot be interpolated, and may be `too_deep` in Im k."""
    remedies = ["narrow the range", "increase the shortest wavelength"]
    if too_deep and 0.5 / window.min_q > MARGIN:
        remedies.insert(0, f"raise min_q above {(window.requested or window).min_q:g}")
    scene = resonator.scene
    if scene.substrate_gap > _HIGH_ABOVE_SUBSTRATE:
        height = scene.substrate_gap * scene.radius
        remedies.insert(0, f"lower the body, which is {height:.3g} above the substrate")
    return ReflectionUnresolved(
        "the reflection from the substrate varies too quickly over this spectral range: "
        f"{', '.join(remedies[:-1])}, or {remedies[-1]}"
    )
