"""The limits of size: the free memory, and `max_seconds`."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import islice
from typing import NoReturn

import numpy as np

from rse.operators.problem import Window
from rse.resonator import Resonator
from rse.solver import cost
from rse.solver.two_level import Bases
from rse.support import memory, tasks

# The estimate, the same on every machine, decides where to stop. Measured times overrule it only
# if they point this far past `max_seconds`.
_SLOW_MACHINE = 3
_SLOWDOWN = 3  # about how much longer each basis takes than the one before
_MOST_ESTIMATES = 300  # blocks; past these, a refusal says "over"
_MANY_FACES = 50  # so many cost more than the body's size does
_MANY_NODES = 4  # of crystals; each costs more than an isotropic body
_DEEP = 1.1  # a window that reaches this much further than its end would gain from a higher min_q


class TooLarge(ValueError):
    """The body is beyond the size limit."""


@dataclass(frozen=True)
class Exceeded:
    """Why some bases are not tried."""

    reason: str
    of_memory: bool = False


@dataclass(frozen=True)
class Limits:
    window: Window
    max_seconds: float
    executor: Executor | None

    def exceeded_by(self, step: Iterable[Bases], last_seconds: float = 0) -> Exceeded | None:
        """By one step, whose blocks took `last_seconds` in the step before."""
        if _SLOWDOWN * last_seconds > _SLOW_MACHINE * self.max_seconds:
            return self._too_slow("about", _SLOWDOWN * last_seconds)
        seconds = 0.0
        free = tasks.memory_limit(self.executor)
        needs = (cost.estimate(bases, self.window) for bases in step)
        for need in needs:
            if need.memory > free:
                reason = f"needs about {memory.gigabytes(need.memory)} of memory"
                return Exceeded(f"{reason}, with {memory.gigabytes(free)} free", of_memory=True)
            seconds += need.seconds
            if seconds > self.max_seconds:
                seconds += sum(further.seconds for further in islice(needs, _MOST_ESTIMATES))
                return self._too_slow("over" if next(needs, None) else "about", seconds)
        return None

    def _too_slow(self, qualifier: str, seconds: float) -> Exceeded:
        rounded = float(f"{seconds:.2g}")
        return Exceeded(
            f"would take {qualifier} {rounded:g} s on one core, "
            f"longer than max_seconds = {self.max_seconds:g}"
        )

    def refuse(self, resonator: Resonator, exceeded: Exceeded, *, can_choose_m: bool) -> NoReturn:
        scene = resonator.scene
        remedies = ["check the unit of length", "end the range at longer waves"]
        if (faces := len(scene.interfaces())) > _MANY_FACES and not scene.spherical:
            remedies.insert(0, f"describe it with fewer than its {faces} faces, as by smooth=True")
        if (nodes := len(resonator.nodes)) > _MANY_NODES:
            remedies.insert(0, f"raise tol or narrow the range, as its crystals need {nodes} nodes")
        if self.window.reach > _DEEP * self.window.high:
            remedies.append("raise min_q")
        if not exceeded.of_memory:
            if can_choose_m and scene.dimension == 2:
                remedies.append("ask for one m")
            remedies.append("raise max_seconds")
        across = wavelengths_across(resonator, self.window)
        message = (
            f"the body is too large: it is {across:.3g} wavelengths across (inside it), and its "
            f"basis {exceeded.reason}. You can {', '.join(remedies[:-1])}, or {remedies[-1]}"
        )
        raise MemoryError(message) if exceeded.of_memory else TooLarge(message)


def wavelengths_across(resonator: Resonator, window: Window) -> float:
    return window.high * abs(resonator.eps_near(window.high)).max() ** 0.5 / np.pi
