"""Ever larger bases for each symmetry block, until its result stops changing."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from rse.eigenproblem import cost
from rse.eigenproblem.eigen import Window
from rse.eigenproblem.problem import Problem
from rse.geometry.scene import Scene
from rse.geometry.symmetry import Block, Labels
from rse.support import memory, tasks
from rse.support.arrays import Array

LEAST = 3  # bases that an error bar needs


class AccuracyWarning(UserWarning):
    """A result falls short of `tol`; its error bars say by how much."""


class TooLarge(ValueError):
    """The body is beyond the size limit."""


@dataclass
class Climb:
    """A block's latest problem, and its results so far."""

    problem: Problem
    results: list[dict[str, Array]] = field(default_factory=list)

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
            across = wavelengths_across(scene, self.window)
            raise (MemoryError if "memory" in limit else TooLarge)(
                f"the body is too large: it is {across:.3g} wavelengths across (inside it), "
                f"and its basis {limit}. Check the unit of length, or end the range at longer waves"
                + ", or raise min_q"
                * (self.window.reach > 1.1 * self.window.high)
            )
        return [Climb(replace(p, kmax_table=grown(p, LEAST - 1).kmax)) for p in problems()]

    def ascend(
        self,
        climbs: list[Climb],
        function: Callable[..., dict[str, Array]],
        arguments: tuple[Any, ...],
        settled: Callable[[Climb], bool],
    ) -> str:
        """Run function(problem, the climb so far, *arguments) on each block until it has `settled`.

        Returns the limit that stopped it before that, if any.
        """
        for rung in count():
            climbs = [climb for climb in climbs if not (rung and settled(climb))]
            problems = [grown(climb.problem, min(rung, 1)) for climb in climbs]
            # The small basis is paid for once, on the first rung.
            unpaid = [replace(p, kmax_coarse=0) for p in problems] if rung else problems
            limit = self._limit(unpaid) if rung >= LEAST else ""
            if limit or not climbs:
                break
            needs = [cost.estimate(problem, self.window) for problem in unpaid]
            work = [
                tasks.Task(
                    function, (problem, climb.latest(), *arguments), need.memory, need.seconds
                )
                for problem, climb, need in zip(problems, climbs, needs, strict=True)
            ]
            label = f"basis {rung + 1}, R kmax = {problems[0].kmax:.4g}"
            results = tasks.run(work, executor=self.executor, label=label)
            for climb, problem, result in zip(climbs, problems, results, strict=True):
                climb.problem = problem
                climb.results.append(result)
        return limit and f"the next basis {limit}"

    def _limit(self, problems: Iterable[Problem]) -> str:
        seconds, free = 0.0, memory.available() if self.executor is None else np.inf
        for problem in problems:
            need = cost.estimate(problem, self.window)
            if need.memory > free:
                return f"needs {need.memory / 1e9:.3g} GB of memory, with {free / 1e9:.3g} GB free"
            if (seconds := seconds + need.seconds) > self.max_seconds:
                return f"would take longer than max_seconds = {self.max_seconds:g}"
        return ""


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
