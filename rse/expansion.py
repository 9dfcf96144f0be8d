"""The paper's method: one basis, with every choice explicit."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from rse.basis import sphere
from rse.eigenproblem import cost
from rse.eigenproblem.eigen import Window
from rse.eigenproblem.problem import STATIC_SETS, Problem
from rse.eigenproblem.spectrum import Spectrum, solve_nested
from rse.geometry.bodies import Body, as_bodies
from rse.geometry.scene import Scene, paint
from rse.geometry.symmetry import Labels
from rse.results.modes import Modes
from rse.support import checks, memory, tasks

# kmax_static / kmax by the block's dimension: the paper's rule, from its Table I.
# In one dimension its cut-offs at R kmax = 4096 give a digit more.
STATIC_RATIO = {"vsc": (25377 / 4096, 3.276, 1.857), "vc": (27492 / 4096, 3.434, 1.945)}
_LARGEST_MACHINE = 1e14  # bytes; a block beyond this is a slip of the pen, even on a cluster


def expand(
    body: Body | Sequence[Body],
    kmax: float,
    *,
    static: str = "vsc",
    kmax_static: float | None = None,
    basis_eps: float | None = None,
    basis_radius: float | None = None,
    l: int | None = None,
    polarization: str | None = None,
    m: int | None = None,
    parity: int | None = None,
    k: tuple[float, float] | None = None,
    min_q: float = 0,
    stepped_shells: bool = False,
    executor: Executor | None = None,
) -> Modes:
    """The resonances of `body` in the basis of a sphere's states with abs(nk) < `kmax`.

    Time runs as exp(-iωt), so Im k < 0. Wave numbers are in vacuum, in the inverse of the
    body's length unit. Results hold up to about abs(nk) = kmax / 2 and have no error bars:
    see `extrapolate`, or let `solve` choose the basis.

    static: the static modes: "vsc", "vc", "lambda0", "none", or "surface" for all at once.
    kmax_static: the cut-off of "vsc" and "vc"; by default the paper's rule.
    basis_eps, basis_radius: the basis sphere, centred on the origin. By default it has
        the first body's real eps, and just encloses the body.
    l, polarization, m, parity: the symmetry blocks to solve; by default all.
    k, min_q: only modes with Re k in this range, and with abs(Q) at least this. With `k`, a
        large block is solved iteratively. That leaves out eigenvalues far below the real axis:
        it reaches to abs(k) = kmax / 2n, kept between 1.15 and 2 times the range's end.
    stepped_shells: integrate over the paper's staircase of shells, not the true body.
    executor: any `concurrent.futures` executor for the blocks; by default the local cores.
    """
    return expand_nested(
        body,
        [kmax],
        static=static,
        kmax_static=None if kmax_static is None else [kmax_static],
        basis_eps=basis_eps,
        basis_radius=basis_radius,
        l=l,
        polarization=polarization,
        m=m,
        parity=parity,
        k=k,
        min_q=min_q,
        stepped_shells=stepped_shells,
        executor=executor,
    )[0]


def expand_nested(
    body: Body | Sequence[Body],
    kmax: Sequence[float],
    *,
    static: str = "vsc",
    kmax_static: Sequence[float] | None = None,
    basis_eps: float | None = None,
    basis_radius: float | None = None,
    l: int | None = None,
    polarization: str | None = None,
    m: int | None = None,
    parity: int | None = None,
    k: tuple[float, float] | None = None,
    min_q: float = 0,
    stepped_shells: bool = False,
    executor: Executor | None = None,
) -> list[Modes]:
    """`expand` at each of several cut-offs, from one assembly at the largest.

    `kmax_static`, if given, has one entry for each `kmax`. Stepped shells are those of the largest.
    """
    static = checks.choice("static", static, STATIC_SETS)
    bodies = as_bodies(body)
    eps, scene = _basis_eps(bodies, basis_eps), _scene(bodies, basis_radius)
    labels = Labels.checked(scene, l, polarization, m, parity)
    cuts = _cut_offs(scene, static, kmax, kmax_static)
    top, top_static = (max(column) for column in zip(*cuts, strict=True))
    if stepped_shells and static == "surface":
        raise ValueError('stepped_shells cannot be combined with static="surface"')
    steps = max(1, round(eps**0.5 * top / np.pi)) if stepped_shells else 0
    window = _window(k, min_q, scene.radius, top / eps**0.5)
    problems, work, free = [], [], tasks.memory_limit(executor)
    for block in labels.blocks(scene, sphere.highest_l(eps, top)):
        problems.append(Problem(scene, block, eps, top, static, top_static, steps))
        need = cost.estimate(problems[-1], window)
        limit = min(free, _LARGEST_MACHINE)
        memory.require(need.memory, f"a basis with kmax = {top / scene.radius:g}", limit)
        work.append(
            tasks.Task(solve_nested, (problems[-1], cuts, window), need.memory, need.seconds)
        )
    results = tasks.run(work, executor=executor, label=f"expand, R kmax = {top:.4g}")
    return [
        _collect(
            [replace(p, kmax=cut, kmax_static=cut_static) for p in problems], results, i, window
        )
        for i, (cut, cut_static) in enumerate(cuts)
    ]


def _scene(bodies: tuple[Body, ...], basis_radius: float | None) -> Scene:
    scene = paint(bodies, (0.0, 0.0, 0.0))
    if basis_radius is None:
        return scene
    radius = checks.positive("basis_radius", basis_radius)
    if radius < scene.radius * (1 - 1e-12):
        raise ValueError(
            f"the body lies outside the basis sphere: it reaches {scene.radius:.12g} "
            f"from the origin, but basis_radius is {radius:.12g}"
        )
    return replace(scene, radius=radius)


def _basis_eps(bodies: tuple[Body, ...], basis_eps: float | None) -> float:
    eps = checks.real("basis_eps", bodies[0].eps.real if basis_eps is None else basis_eps)
    if eps <= 1:
        origin = " (the first body's eps)" * (basis_eps is None)
        raise ValueError(
            f"basis_eps must exceed 1, for the sphere to resonate; it is {eps:g}{origin}"
        )
    return eps


def _cut_offs(
    scene: Scene, static: str, kmax: Any, kmax_static: Any
) -> tuple[tuple[float, float], ...]:
    """Pairs (R kmax, R kmax_static)."""
    if not (kmax := checks.in_order("kmax", kmax, "a list of cut-offs")):
        raise ValueError("kmax must be a list of cut-offs, but it is empty")
    cuts = [scene.radius * checks.positive("kmax", cut) for cut in kmax]
    if kmax_static is None:
        dimension = 1 if scene.spherical else 2 if scene.axisymmetric else 3
        ratio = STATIC_RATIO[static][dimension - 1] if static in STATIC_RATIO else 0.0
        return tuple((cut, ratio * cut) for cut in cuts)
    given = [
        checks.positive("kmax_static", x)
        for x in checks.reals("kmax_static", kmax_static, len(cuts))
    ]
    scale = scene.radius * (static in STATIC_RATIO)
    return tuple((cut, scale * x) for cut, x in zip(cuts, given, strict=True))


def _window(k: tuple[float, float] | None, min_q: float, radius: float, cut: float) -> Window:
    min_q = checks.positive("min_q", min_q, or_zero=True)
    if k is None:
        return Window(min_q=min_q)
    low, high = (radius * end for end in checks.interval("k", k))
    reach = high * np.hypot(1, 0.5 / min_q) if min_q else np.clip(cut / 2, 1.15 * high, 2 * high)
    return Window(low, high, min_q, float(reach))


def _collect(problems: list[Problem], results: list[Any], level: int, window: Window) -> Modes:
    spectra = [
        Spectrum(problem, window, result[f"k{level}"], tuple(result["sizes"][level].tolist()))
        for problem, result in zip(problems, results, strict=True)
    ]
    if not any(spectrum.size[0] for spectrum in spectra):
        raise ValueError(
            "the basis is empty: kmax is too small, or the labels contradict each other"
        )
    cut, radius, eps = problems[0].kmax, problems[0].scene.radius, problems[0].basis_eps
    note = f"One basis, no error bars: trust |k| < {cut / (2 * radius * eps**0.5):.3g} at most."
    return replace(Modes._of(spectra), note=note)
