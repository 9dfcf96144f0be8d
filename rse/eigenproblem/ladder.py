"""Ever larger bases for each symmetry block, until its result stops changing."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import Any, NoReturn

import numpy as np

from rse.eigenproblem import cost
from rse.eigenproblem.eigen import Window
from rse.eigenproblem.problem import Problem
from rse.geometry.scene import Scene
from rse.geometry.symmetry import Block, Labels
from rse.support import memory, tasks
from rse.support.arrays import Array

LEAST = 3  # bases that an error bar needs
# The estimate, the same on every machine, decides where to stop. Measured times overrule it only
# if they point this far past `max_seconds`.
_SLOW_MACHINE = 3
_SLOWDOWN = 3  # about how much longer each basis takes than the one before
_MOST_ESTIMATES = 300  # blocks; past these, a refusal says "over"


class AccuracyWarning(UserWarning):
    """A result falls short of `tol`; its error bars say by how much."""


class TooLarge(ValueError):
    """The body is beyond the size limit."""


@dataclass
class Climb:
    """A block's latest problem, and its results so far."""

    problem: Problem
    results: list[dict[str, Array]] = field(default_factory=list)
    seconds: float = 0.0  # that the latest result took

    def latest(self) -> "Climb":
        return Climb(self.problem, self.results[-1:])


def step(problem: Problem) -> float:
    """From one cut-off to the next; it takes about 1.7 times the states."""
    return (1.5, 1.28, 1.2)[problem.block.dimension - 1]


def error(problem: Problem, newer: Array, older: Array) -> Array:
    """The error that remains after the last two changes of a result.

    It falls as K⁻⁵ behind smooth faces, and still as about K⁻³ behind edges. The older
    change guards against a newer one that is small by chance.
    """
    margin = 3 if problem.block.dimension == 1 else 1.2  # with few states, the error wavers
    return margin * np.maximum(newer, older / step(problem) ** 6) / (step(problem) ** 3 - 1)


def grown(problem: Problem, steps: int) -> Problem:
    for _ in range(steps):
        problem = replace(problem, kmax=round(problem.kmax * step(problem), 1))
    return problem


def wavelengths_across(scene: Scene, window: Window) -> float:
    return window.high * abs(scene.materials).max() ** 0.5 / np.pi


@dataclass(frozen=True)
class Limit:
    """Why some bases are not tried."""

    reason: str
    of_memory: bool = False


@dataclass(frozen=True)
class Ladder:
    """The bases for one window, within the limits of size."""

    window: Window
    max_seconds: float
    executor: Executor | None

    def start(
        self, scene: Scene, labels: Labels, top: int | None = None, boost: float = 1
    ) -> list[Climb]:
        """The first bases. Refuses a body whose first error bar would be beyond the limits."""
        problems = partial(_first_bases, scene, labels, self.window.reach, top, boost)
        if limit := self._limit(grown(problem, LEAST - 1) for problem in problems()):
            self._refuse(scene, limit, can_choose_m=labels.m is None and top is None)
        return [Climb(replace(p, kmax_table=grown(p, LEAST - 1).kmax)) for p in problems()]

    def _refuse(self, scene: Scene, limit: Limit, can_choose_m: bool) -> NoReturn:
        remedies = ["check the unit of length", "end the range at longer waves"]
        if (count := len(scene.painting.interfaces)) > 50 and not scene.spherical:
            remedies.insert(0, f"describe it with fewer than its {count} faces")
        if self.window.reach > 1.1 * self.window.high:
            remedies.append("raise min_q")
        if not limit.of_memory:
            if can_choose_m and scene.axisymmetric and not scene.spherical:
                remedies.append("ask for one m")
            remedies.append("raise max_seconds")
        across = wavelengths_across(scene, self.window)
        message = (
            f"the body is too large: it is {across:.3g} wavelengths across (inside it), and its "
            f"basis {limit.reason}. You can {', '.join(remedies[:-1])}, or {remedies[-1]}"
        )
        raise MemoryError(message) if limit.of_memory else TooLarge(message)

    def ascend(
        self,
        climbs: list[Climb],
        function: Callable[..., dict[str, Array]],
        arguments: tuple[Any, ...],
        unsettled: Callable[[list[Climb]], list[Climb]],
    ) -> str:
        """Run function(problem, the climb so far, *arguments) on each block until all have settled.

        Returns the limit that stopped it before that, if any.
        """
        active = climbs
        while active:
            # Up to the first error bar, the bases were approved at the start.
            optional = all(len(climb.results) >= LEAST for climb in active)
            if optional and (limit := self._next_limit(active)):
                return f"the next basis {limit.reason}"
            if not optional:
                active = [climb for climb in active if len(climb.results) < LEAST]
            try:
                self._step(active, function, arguments)
            except MemoryError:
                if not optional:
                    raise
                return "the next basis ran out of memory"
            active = unsettled(climbs)
        return ""

    def _step(
        self, climbs: list[Climb], function: Callable[..., dict[str, Array]], arguments: tuple
    ) -> None:
        problems = [grown(climb.problem, 1) if climb.results else climb.problem for climb in climbs]
        work = []
        for climb, problem in zip(climbs, problems, strict=True):
            need = cost.estimate(_unpaid(climb), self.window)
            call = problem, climb.latest(), *arguments
            work.append(tasks.Task(function, call, need.memory, need.seconds))
        label = f"basis {len(climbs[0].results) + 1}, R kmax = {problems[0].kmax:.4g}"
        outcomes = tasks.timed(work, executor=self.executor, label=label)
        for climb, problem, outcome in zip(climbs, problems, outcomes, strict=True):
            climb.problem, climb.seconds = problem, outcome.seconds
            climb.results.append(outcome.result)

    def _next_limit(self, climbs: list[Climb]) -> Limit | None:
        seconds = _SLOWDOWN * sum(climb.seconds for climb in climbs)
        if seconds > _SLOW_MACHINE * self.max_seconds:
            return self._too_slow("about", seconds)
        return self._limit(map(_unpaid, climbs))

    def _limit(self, problems: Iterable[Problem]) -> Limit | None:
        seconds, free = 0.0, tasks.memory_limit(self.executor)
        needs = (cost.estimate(problem, self.window) for problem in problems)
        for need in needs:
            if need.memory > free:
                needed, left = memory.gigabytes(need.memory), memory.gigabytes(free)
                return Limit(f"needs about {needed} of memory, with {left} free", of_memory=True)
            seconds += need.seconds
            if seconds > self.max_seconds:
                seconds += sum(further.seconds for further in islice(needs, _MOST_ESTIMATES))
                return self._too_slow("over" if next(needs, None) else "about", seconds)
        return None

    def _too_slow(self, qualifier: str, seconds: float) -> Limit:
        rounded = float(f"{seconds:.2g}")
        return Limit(
            f"would take {qualifier} {rounded:g} s on one core, "
            f"longer than max_seconds = {self.max_seconds:g}"
        )


def _unpaid(climb: Climb) -> Problem:
    """A block's next problem, for its cost. The small basis is paid for once, with the first."""
    return replace(grown(climb.problem, 1), kmax_coarse=0) if climb.results else climb.problem


def _first_bases(
    scene: Scene, labels: Labels, reach: float, top: int | None, boost: float
) -> Iterator[Problem]:
    """One for each block that can hold a mode with |κ| < reach, or that has l or m <= top."""
    if not scene.interfaces():
        return
    eps, highest = _basis_eps(scene), abs(scene.materials).max()
    frequency = reach * max(eps, highest) ** 0.5
    # The stronger the perturbation, the further the states reach that make up a mode.
    strength = min(0.7, float(np.mean(abs(scene.sampled_eps / eps - 1) ** 2)) ** 0.5)
    coarse = frequency * (1.05 + 0.9 * strength) + 2 + 6 * strength
    coarse = boost * (2 * frequency + 10 if scene.spherical else coarse)
    kmax = max(1.15 * coarse, reach * eps**0.5 / 0.46)  # the taper must start well above nκ
    if not scene.axisymmetric:
        coarse *= 0.85  # here its diagonalisation costs as much as kmax⁹
    if top is None:
        girth = scene.farthest(np.array([1.0, 0, 0])) if scene.axisymmetric else 1
        top = int(max(reach * highest**0.5 * girth, 1.52 * reach)) + 1
    else:  # each of these multipoles needs states
        coarse, kmax = max(coarse, 1.2 * top + 5), max(kmax, 1.4 * top + 6)
    first = Problem(
        scene,
        Block(),
        eps,
        round(float(kmax), 1),
        "surface",
        accelerated=True,
        kmax_coarse=round(float(coarse), 1),
    )
    if (labels.m or 0) <= top:
        yield from (replace(first, block=block) for block in labels.blocks(scene, top))


def _basis_eps(scene: Scene) -> float:
    """The commonest material leaves the least to do, but a low eps takes many leaky states."""
    sampled, highest = scene.sampled_eps, abs(scene.materials).max()
    values, counts = np.unique(np.append(sampled[sampled != 1].real, highest), return_counts=True)
    lowest = 1.5 if scene.spherical else 2
    return float(np.clip(max(values[counts.argmax()], highest / 2), lowest, 100))
