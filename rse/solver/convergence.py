"""The sequence of cut-offs, and the error left after the last (docs/beyond.md, "Error bars").

The margins were set on the reference bodies of revolution;
`python -m benchmarks.calibrate margins` shows how much of each bar the true errors use.
"""

from dataclasses import replace

import numpy as np

from rse.solver.two_level import Bases
from rse.support.arrays import Array

FEWEST_BASES = 3  # that an error bar needs

# By the dimension d of a block: from one cut-off to the next, with about 1.7 times the states.
_STEP = {1: 1.5, 2: 1.28, 3: 1.2}
_MARGIN = {1: 3, 2: 1.2, 3: 1.2}  # with a sphere's few states, the error wavers
_SLOWEST_POWER = 3  # the error falls as kmax⁻⁵ behind smooth faces, and still as this behind edges
_USUAL_POWER = 4
_FASTEST_POWER = 6  # a change that falls faster than this is small by chance

# The faces and edges of a metal interfere in the basis, so a plasmon converges in stairs. Its last
# three changes are scaled to the latest basis by this power; if it has only two, by a factor too.
_STAIRS_POWER = 4
_UNCONFIRMED = 3
_STAIRS_MARGIN = 1.6


class AccuracyWarning(UserWarning):
    """A result falls short of `tol`, and its error bars say by how much.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", rse.AccuracyWarning)  # to make it an exception
    """


def enlarged(bases: Bases, steps: int = 1) -> Bases:
    problem = bases.problem
    for _ in range(steps):
        problem = replace(problem, kmax=round(problem.kmax * _STEP[problem.block.dimension], 1))
    return replace(bases, problem=problem)


def steps_to_gain(dimension: int, factor: float) -> float:
    """About how many more bases lower an error by this factor."""
    return float(np.log(factor) / (_USUAL_POWER * np.log(_STEP[dimension])))


def remaining_error(dimension: int, *, newer: Array, older: Array) -> Array:
    """After the last two changes of a result."""
    step = _STEP[dimension]
    change = np.maximum(newer, older / step**_FASTEST_POWER)
    return _MARGIN[dimension] * change / (step**_SLOWEST_POWER - 1)


def remaining_error_on_stairs(dimension: int, changes: Array) -> Array:
    """The same for a result that may stand still over three bases, from its last changes."""
    step = _STEP[dimension]
    ages = np.arange(len(changes))[::-1, None]
    change = np.max(changes / step ** (_STAIRS_POWER * ages), axis=0)
    if len(changes) < FEWEST_BASES:
        change *= _UNCONFIRMED
    return _STAIRS_MARGIN * change / (step**_SLOWEST_POWER - 1)
