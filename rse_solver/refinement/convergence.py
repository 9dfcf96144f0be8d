"""The sequence of cut-offs, and the error left after the last (docs/beyond.md, "Error estimates").

The error falls as a power of the cut-off, so the changes between successive bases form a roughly
geometric series. The sum of its remaining terms estimates the error, as in Richardson
extrapolation. The safety margins were set on the calibration bodies.
`python -m benchmarks.accuracy` compares the estimates with the true errors.
"""

from dataclasses import replace

import numpy as np

from rse_solver.support.arrays import Array
from rse_solver.two_level.bases import Bases

FEWEST_BASES = 3  # A reliable error estimate needs two changes, and so this many bases.

# The ratio of successive cut-offs. The key is the dimension of the block, which is the power of the
# cut-off with which its number of states grows. So each step gives 1.5 to 1.7 times the states.
_CUT_OFF_RATIO = {1: 1.5, 2: 1.28, 3: 1.2}
# The safety factor on the estimated error, by the dimension of the block. It is largest for a
# sphere (dimension 1), whose block has so few states that its error fluctuates.
_MARGIN = {1: 3, 2: 1.2, 3: 1.2}
# The error falls as kmax⁻⁵ for smooth bodies, and as kmax⁻³ for bodies with sharp edges. The error
# estimates assume the slower rate.
_SLOWEST_POWER = 3
# A typical rate between these extremes. It predicts the number of refinement steps, and scales the
# older changes of plasmon eigenvalues.
_USUAL_POWER = 4
# A further safety factor, which applies if fewer changes are known than the estimate needs.
_MARGIN_FOR_FEW_CHANGES = 3

# Plasmon eigenvalues converge in plateaus and jumps, because the faces and edges of a metal
# interfere in the basis. So their estimate uses three changes, and a larger margin.
_PLASMON_CHANGES = 3
_PLASMON_MARGIN = 1.6


class AccuracyWarning(UserWarning):
    """A result is less accurate than `tol`, or may be incomplete. The message names the cause.

    The error estimates of the result say how accurate it is. `solve` also gives this warning if
    modes may be missing, or if the fit to a measured material is poor.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", rse.AccuracyWarning)  # to make it an exception
    """


def enlarged(bases: Bases, steps: int = 1) -> Bases:
    """Return the bases after `steps` refinement steps, in which only the large basis grows."""
    problem = bases.problem
    ratio = _CUT_OFF_RATIO[problem.block.dimension]
    for _ in range(steps):
        problem = replace(problem, kmax=round(problem.kmax * ratio, 1))
    return replace(bases, problem=problem)


def third_bases(first: Bases) -> Bases:
    """Return the bases two steps after `first`, which give the first reliable error estimate."""
    return enlarged(first, FEWEST_BASES - 1)


def steps_to_gain(dimension: int, factor: float) -> float:
    """Return about how many refinement steps divide the error of a block by `factor`."""
    return float(np.log(factor) / (_USUAL_POWER * np.log(_CUT_OFF_RATIO[dimension])))


def remaining_error(dimension: int, changes: Array, *, fastest_power: int) -> Array:
    """Return the estimated error of the latest result, from the changes between successive bases.

    `changes` holds the moduli of the changes along its first axis, oldest first, and the result has
    its other axes. `dimension` is the dimension of the symmetry block.

    The last change can be small by chance. So the previous change counts too, on the assumption
    that the changes fall no faster than the cut-off to the power -`fastest_power`.
    """
    remainder = _sum_of_further_changes(dimension, changes, FEWEST_BASES - 1, fastest_power)
    return _MARGIN[dimension] * remainder


def remaining_error_of_plasmons(dimension: int, changes: Array) -> Array:
    """Return the estimated error of results for plasmons, from their last three changes.

    `changes` holds the moduli of the changes between successive bases, oldest first, along its
    first axis. `dimension` is the dimension of the symmetry block.
    """
    remainder = _sum_of_further_changes(dimension, changes, _PLASMON_CHANGES, _USUAL_POWER)
    return _PLASMON_MARGIN * remainder


def _sum_of_further_changes(
    dimension: int, changes: Array, count: int, fastest_power: int
) -> Array:
    """Return the sum of a geometric series that continues the largest of the last `count` changes.

    Older changes are first scaled down to the latest cut-off, with the power `fastest_power`. The
    sum is multiplied by a safety factor if fewer than `count` changes are known.
    """
    ratio = _CUT_OFF_RATIO[dimension]
    newest_first = changes[::-1][:count]
    scaled = [change / ratio ** (fastest_power * age) for age, change in enumerate(newest_first)]
    margin = _MARGIN_FOR_FEW_CHANGES if len(scaled) < count else 1
    return margin * np.max(scaled, axis=0) / (ratio**_SLOWEST_POWER - 1)
