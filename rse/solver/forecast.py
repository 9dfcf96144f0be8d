"""The time and memory of a whole run, for a refusal to quote."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from rse.operators.footprint import Cost
from rse.solver import cost, weyl
from rse.solver.convergence import FEWEST_BASES, enlarged, steps_to_gain
from rse.solver.demand import Demand
from rse.solver.two_level import Bases

# By the dimension of a block: about the error that its first bar has, for modes and for light.
_FIRST_BAR = {1: (3e-5, 5e-4), 2: (2e-4, 1.5e-3), 3: (2e-4, 1.5e-3)}
_MOST_BLOCKS = 3000  # that are counted; past these, it is hopeless anyway
_ESTIMATED = 40  # of those, evenly spaced


def of_run(blocks: Iterator[Bases], demand: Demand, tol: float) -> Cost:
    every = list(islice(blocks, _MOST_BLOCKS))
    if not every:
        return Cost()
    some = every[:: len(every) // _ESTIMATED + 1]
    scale = len(every) / len(some)
    dimension = some[0].problem.block.dimension
    first_bar = _FIRST_BAR[dimension][bool(demand.light)]
    count = FEWEST_BASES + max(steps_to_gain(dimension, first_bar / tol), 0)
    shares = [weyl.share_refined(own, demand) for own in some]

    seconds = memory = 0.0
    for step in range(math.ceil(count)):
        bases = [replace(enlarged(own, step), kmax_small=0) if step else own for own in some]
        needs = [cost.estimate(own, demand) for own in bases]
        weights = shares if step else [1] * len(some)
        blocks_take = sum(
            weight * need.seconds for weight, need in zip(weights, needs, strict=True)
        )
        shared = cost.shared(bases[0].problem) * min(1, scale * sum(weights))
        seconds += min(count - step, 1) * (scale * blocks_take + shared.seconds)
        if count - step > 0.5:
            memory = max(memory, shared.memory + max(need.memory for need in needs))
    return Cost(memory, seconds)
