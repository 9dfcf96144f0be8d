"""Ever larger bases for each symmetry block, until its result stops changing."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

import numpy as np

from . import cost, memory, tasks
from .arrays import Array
from .eigen import Window
from .problem import Problem
from .scene import Scene
from .symmetry import Block, Labels

LEAST = 3  # bases that an error bar needs


class AccuracyWarning(UserWarning):
    """A result falls short of `tol`; its error bars say by how much."""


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
    return 1.2 * np.maximum(newer, older / step(problem) ** 6) / (step(problem) ** 3 - 1)


def _sampled_eps(scene: Scene) -> Array:
    """eps at points that fill the basis sphere evenly."""
    axis = np.linspace(-1, 1, 24)
    points = np.stack(np.meshgrid(axis, axis, axis), axis=-1).reshape(-1, 3)
    return scene.eps(points[np.sum(points**2, axis=1) < 1])


def start(scene: Scene, labels: Labels, reach: float, top: int | None = None) -> list[Climb]:
    """The first basis of each block that can hold a mode with |κ| < reach, or l or m <= top."""
    if not scene.interfaces():
        return []
    sampled, highest = _sampled_eps(scene), abs(scene.materials).max()
    # The commonest material leaves the least to do; a low eps would take many leaky states.
    values, counts = np.unique(np.append(sampled[sampled != 1].real, highest), return_counts=True)
    eps = float(
        np.clip(max(values[counts.argmax()], highest / 2), 1.5 if scene.spherical else 4, 100)
    )
    frequency = reach * max(eps, highest) ** 0.5
    if top is None:
        girth = scene.farthest(np.array([1.0, 0, 0])) if scene.axisymmetric else 1
        top = int(max(reach * highest**0.5 * girth, 1.52 * reach)) + 1
    else:  # every one of these multipoles needs states
        frequency = max(frequency, 1.2 * top + 2)
    if (labels.m or 0) > top:
        return []
    # The stronger the perturbation, the further the states reach that make up a mode.
    strength = min(0.7, float(np.mean(abs(sampled / eps - 1) ** 2)) ** 0.5)
    coarse = frequency * (1.05 + 0.9 * strength) + 2 + 6 * strength
    if scene.spherical:
        coarse = 2 * frequency + 10
    first = Problem(scene, Block(), eps, 0, "surface", 0, 0, True, round(coarse, 1))
    climbs = []
    for block in labels.blocks(scene, min(top, 5000)):
        problem = replace(
            first, block=block, kmax=round(max(1.15 * coarse, reach * eps**0.5 / 0.6), 1)
        )
        climbs.append(Climb(replace(problem, kmax_table=grown(problem, LEAST - 1).kmax)))
    return climbs


def wavelengths_across(scene: Scene, window: Window) -> float:
    return window.high * abs(scene.materials).max() ** 0.5 / np.pi


def require(
    climbs: list[Climb], window: Window, max_seconds: float, executor: Executor | None
) -> None:
    """Refuse a body for which not even the first error bar is within the limits."""
    if limit := _limit(
        (grown(c.problem, LEAST - 1) for c in climbs), window, max_seconds, executor
    ):
        across = wavelengths_across(climbs[0].problem.scene, window)
        raise (MemoryError if "memory" in limit else ValueError)(
            f"the body is too large: it is {across:.3g} wavelengths across (inside it), "
            f"and its basis {limit}. Check the unit of length, or end the range at longer waves"
        )


def ascend(
    climbs: list[Climb],
    function: Callable[..., dict[str, Array]],
    arguments: tuple[Any, ...],
    settled: Callable[[Climb], bool],
    window: Window,
    max_seconds: float,
    executor: Executor | None,
) -> str:
    """Run function(problem, the climb so far, *arguments) on each block until it has `settled`.

    Returns the limit that stopped it before that, if any.
    """
    require(climbs, window, max_seconds, executor)
    for rung in count():
        climbs = [climb for climb in climbs if not (rung and settled(climb))]
        problems = [grown(climb.problem, min(rung, 1)) for climb in climbs]
        limit = _limit(problems, window, max_seconds, executor) if rung >= LEAST else ""
        if limit or not climbs:
            break
        needs = [cost.estimate(problem, window) for problem in problems]
        work = [
            tasks.Task(function, (problem, climb.latest(), *arguments), need.memory, need.seconds)
            for problem, climb, need in zip(problems, climbs, needs, strict=True)
        ]
        label = f"basis {rung + 1}, R kmax = {problems[0].kmax:.4g}"
        results = tasks.run(work, executor=executor, label=label)
        for climb, problem, result in zip(climbs, problems, results, strict=True):
            climb.problem = problem
            climb.results.append(result)
    return limit and f"the next basis {limit}"


def grown(problem: Problem, steps: int) -> Problem:
    for _ in range(steps):
        problem = replace(problem, kmax=round(problem.kmax * step(problem), 1))
    return problem


def _limit(
    problems: Iterable[Problem], window: Window, max_seconds: float, executor: Executor | None
) -> str:
    seconds, free = 0.0, memory.available() if executor is None else np.inf
    for problem in problems:
        need = cost.estimate(problem, window)
        if need.memory > free:
            return (
                f"needs about {need.memory / 1e9:.3g} GB of memory, with {free / 1e9:.3g} GB free"
            )
        if (seconds := seconds + need.seconds) > max_seconds:
            return f"would take longer than max_seconds = {max_seconds:g}"
    return ""
