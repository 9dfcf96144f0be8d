"""The path of a Sommerfeld integral over the radial wave number q, and its quadrature rule.

The path descends into the lower half plane, runs parallel to the real axis, and returns to that
axis. It so passes below the branch points of the half spaces, and below the poles of guided waves
and surface plasmons. It must pass above the pole of a backward wave, whose energy flows against its
phase. Such waves exist only in stacks with a metal.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rse_solver.linalg.quadrature import bisected_panels, panel_rule
from rse_solver.materials.stack import Stack, StackWaves
from rse_solver.support.arrays import TINY, Array

# The path is divided into panels, each with a Gauss rule of this many nodes. A panel gives about
# seven digits if it meets the two limits below.
NODES_PER_PANEL = 10
# The largest change of a beam's phase along one panel, in radians.
_MAX_PHASE_PER_PANEL = 16
# The largest error of the mean of the reflection coefficients over one panel.
_PANEL_TOL = 1e-7

# The path passes below the singularities by this fraction of the largest of them.
_CLEARANCE = 0.6
# J(q rho) grows as exp(|Im q| rho). The clearance is reduced so that it adds at most this exponent.
_MAX_GROWTH_EXPONENT = 2
# At a complex frequency, the pole of a guided wave lies deeper than the branch points, by about the
# ratio of its group index to the largest refractive index. The path allows for this ratio.
GROUP_INDEX_RATIO = 1.4
# To follow such poles, the path goes at most so deep that the beams grow by this exponent.
_MAX_GROWTH_FOR_POLES = 9
# The path need not pass below the wave number of a material if its phase exceeds this many radians,
# as in a metal, because the real axis is then far enough from the branch point.
_MAX_PHASE_NEAR_AXIS = 0.3
# The path is examined up to this q, in inverse radii of the basis sphere, or up to a multiple of
# its return to the real axis. No basis resolves a larger q.
_FAR_Q = 1000
_FAR_OVER_RETURN = 4

# Poles near the real axis are located along a ray just below that axis, at this angle in radians.
_RAY_ANGLE = 0.03
# The spacing of the points on the ray in ln q, from this multiple of the smallest |k| on.
_RAY_STEP = 0.02
_RAY_DENSE_FROM = 0.3
# The ray and any other test path start at this multiple of the smallest |k|.
_START_OVER_K = 1e-3
# Along the ray, the phase of the dispersion function rises at a pole by π. A pole counts as a
# plasmon that propagates if the phase rises faster than this with ln q.
_MIN_PHASE_SLOPE = 2.5
# A plasmon couples to the body if the reflection coefficient changes faster than this with ln q.
_MIN_REFLECTION_SLOPE = 1.0
# The test points of a path lie at this fraction of its depth from one another, and number at most
# this many on one leg. On the first leg and on the real axis, their distances from 0 have this
# ratio.
_TEST_SPACING = 0.25
_MAX_TEST_POINTS = 400
_TEST_RATIO = 1.25


class SommerfeldPath(NamedTuple):
    """The complex quadrature nodes `q` and weights `dq` of a Sommerfeld integral."""

    q: Array
    dq: Array


class PlasmonWaveNumbers(NamedTuple):
    """The largest q of a surface plasmon of a stack at real frequencies, or 0 if there is none."""

    largest: float = 0.0
    # The largest q among the plasmons whose field reaches the body.
    coupled: float = 0.0


@dataclass(frozen=True)
class Contour:
    """A path in q from 0 to far along the real axis, as the ends of straight panels."""

    ends: Array

    @property
    def depth(self) -> float:
        """The largest distance of the path below the real axis."""
        return float(-self.ends.imag.min())

    @property
    def return_point(self) -> float:
        """The q at which the path returns to the real axis."""
        return float(self.ends[np.flatnonzero(self.ends.imag)[-1] + 1].real)

    def adapted(self, stack: Stack, amplitudes: Callable[[StackWaves], Array]) -> "Contour":
        """Return the same path with panels that resolve some `amplitudes` of the stack's waves.

        Raises a ValueError if a pole lies on the path.
        """

        def integrand(q: Array) -> Array:
            waves = stack.beams(q)
            values = amplitudes(waves) * q / waves.normal(0)
            # An amplitude that grows at complex k is resolved relative to its size at q = 0.
            return values / size

        size = np.maximum(abs(amplitudes(stack.beams(self.ends[1:2] * _START_OVER_K))), 1)
        try:
            return Contour(bisected_panels(integrand, self.ends, NODES_PER_PANEL, _PANEL_TOL))
        except ArithmeticError:
            raise ValueError(
                "the substrate has an undamped surface wave that cannot be integrated in this "
                "range: give its metals some loss, or narrow the range"
            ) from None

    def rule(
        self, end: float, width: float, height: float, nodes: int = NODES_PER_PANEL
    ) -> SommerfeldPath:
        """Return a quadrature rule from q = 0 to `end`, or to the return point if that is further.

        The rule resolves beams that travel a horizontal distance `width` and a vertical distance
        `height`. More `nodes` on each panel give more digits.
        """
        end = max(end, self.return_point)
        corners = np.append(self.ends[self.ends.real < end], end)
        longest = _MAX_PHASE_PER_PANEL / (width + height)
        ends = [
            np.linspace(start, stop, int(np.ceil(abs(stop - start) / longest)) + 1)[1:]
            for start, stop in pairwise(corners)
        ]
        return SommerfeldPath(*panel_rule(np.concatenate([[0], *ends]), nodes))

    def winding(self, stack: Stack) -> Array:
        """Return phases that jump by 2π if a singularity crosses the path: shape (4, frequencies).

        They are the changes of phase along the path of the TE and the TM dispersion function, and
        of k_z² in the two half spaces. The contour must be a result of `around_singularities`.
        """
        _, first, second, return_point, far = self.ends
        spacing = _TEST_SPACING * self.depth
        legs = [
            np.linspace(start, stop, min(int(abs(stop - start) / spacing), _MAX_TEST_POINTS) + 2)
            for start, stop in pairwise([first, second, return_point])
        ]
        start = _START_OVER_K * abs(stack.k).min()
        descent = _geometric(start, abs(first), np.log(_TEST_RATIO)) * first / abs(first)
        tail = _geometric(return_point.real, far.real, np.log(_TEST_RATIO) / 2)
        return _winding(stack, np.concatenate([descent, *legs, tail]))

    def encloses_backward_wave(self, stack: Stack) -> Array:
        """Return, for each real k, whether a pole lies between the path and the real axis."""
        if stack.eps.real.min() > 0:
            return np.zeros(stack.k.size, bool)
        far = self.ends[-1].real
        along_axis = _winding(stack, np.append(_ray(stack, far), far))
        return np.any(abs(self.winding(stack) - along_axis) > np.pi, axis=0)


def _geometric(start: float, end: float, step: float) -> Array:
    """Return points from `start` to `end` whose logarithms differ by at most `step`."""
    return np.geomspace(start, end, int(abs(np.log(end / start)) / step) + 2)


def _ray(stack: Stack, end: float) -> Array:
    """Return points q just below the real axis, from near 0 to `end`."""
    start = _START_OVER_K * abs(stack.k).min()
    # Poles of plasmons lie beyond the light line, so a few points are enough far below it.
    middle = _RAY_DENSE_FROM * abs(stack.k).min()
    sparse = _geometric(start, middle, np.log(_TEST_RATIO))[:-1]
    return np.append(sparse, _geometric(middle, end, _RAY_STEP)) * np.exp(-1j * _RAY_ANGLE)


def _winding(stack: Stack, q: Array) -> Array:
    """Return the four changes of phase of `Contour.winding`, along a path through the points q."""
    k_z_squared = stack.wave_numbers.T[[0, -1], :, None] ** 2 - q**2
    branch_steps = np.angle(k_z_squared[..., 1:] * k_z_squared[..., :-1].conj())
    return np.vstack([stack.beams(q).phase_steps().sum(axis=-1), branch_steps.sum(axis=-1)])


def near_axis_wave_numbers(stack: Stack) -> Array:
    """Return the wave number in each medium if it is near the real axis, and otherwise k.

    The shape is (frequencies, media). Guided waves of dielectric layers lie below the largest.
    """
    wave_numbers = stack.wave_numbers
    return np.where(np.angle(wave_numbers) < _MAX_PHASE_NEAR_AXIS, wave_numbers, stack.k[:, None])


def find_plasmons(stack: Stack, gap: float) -> PlasmonWaveNumbers:
    """Return the wave numbers of the surface plasmons of a stack at its real frequencies.

    `gap` is the distance of the body from the surface.
    """
    if stack.eps.real.min() > 0:
        return PlasmonWaveNumbers()
    q = _ray(stack, max(_FAR_Q, _FAR_OVER_RETURN * abs(stack.k).max()))
    waves = stack.beams(q)
    # Far beyond the light line the dispersion function is a power of q, whose phase is constant.
    steps = np.diff(np.log(abs(q)))
    is_plasmon = waves.phase_steps()[1] > _MIN_PHASE_SLOPE * steps
    change = abs(np.diff(waves.reflection()[1])) * np.exp(-2 * gap * abs(q[1:]))
    is_coupled = is_plasmon & (change > _MIN_REFLECTION_SLOPE * steps)
    return PlasmonWaveNumbers(
        *(float(abs(q[1:] * mask).max()) for mask in (is_plasmon, is_coupled))
    )


def around_singularities(
    stack: Stack, width: float, plasmon_q: float, depth_factor: float = 1
) -> Contour:
    """Return the five corners of a path below the singularities at all frequencies of the stack.

    Beams are to travel the horizontal distance `width`, and `plasmon_q` is the largest wave number
    of a surface plasmon. A `depth_factor` below 1 gives a shallower path, which may pass above a
    backward wave.
    """
    branch_points = near_axis_wave_numbers(stack)
    last = max(branch_points.real.max(), plasmon_q)
    clearance = min(_CLEARANCE * last, _MAX_GROWTH_EXPONENT / width)
    sinking = max(-branch_points.imag.min(), 0)
    if stack.thickness.size or plasmon_q:
        of_plasmon = plasmon_q * max(-np.angle(stack.k).min(), 0)
        of_poles = GROUP_INDEX_RATIO * max(sinking, of_plasmon)
        sinking = max(sinking, min(of_poles, _MAX_GROWTH_FOR_POLES / width))
    depth = depth_factor * (sinking + clearance)
    # The first leg points halfway between the negative imaginary axis and the branch point with the
    # lowest phase, unless it would then end beyond the last singularity.
    descent_angle = (min(np.angle(branch_points).min(), 0) - np.pi / 2) / 2
    first = complex(min(-depth / (np.tan(descent_angle) - TINY), last), -depth)
    return_point = last + max(2 * depth, 1.5 * clearance)
    far = max(_FAR_Q, _FAR_OVER_RETURN * return_point)
    return Contour(np.array([0, first, complex(last + clearance, -depth), return_point, far]))
