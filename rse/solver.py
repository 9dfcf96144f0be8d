"""Every resonance in a range, to a stated accuracy."""

import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from . import checks, ladder, radiation, two_level, units
from .arrays import Array
from .bodies import Body, as_bodies
from .eigen import Window
from .ladder import AccuracyWarning, Climb
from .modes import Modes
from .problem import Problem
from .scene import Scene, centred
from .spectrum import Spectrum, match
from .symmetry import Labels

_SHARP = 150  # above this Q, the energy balance gives Im k better than the eigenvalue does
_HIGHEST_Q = 1e9  # the basis does not grow for the sake of a Q beyond this


def solve(
    body: Body | Sequence[Body],
    *,
    k: tuple[float, float] | None = None,
    wavelength: tuple[float, float] | None = None,
    frequency: tuple[float, float] | None = None,
    unit: str | None = None,
    min_q: float = 5,
    tol: float = 1e-4,
    m: int | None = None,
    parity: int | None = None,
    medium: float = 1,
    max_seconds: float = 300,
    executor: Executor | None = None,
) -> Modes:
    """Every resonance of `body` in a range, each with an error bar.

    Time runs as exp(-iωt): Im k < 0, and loss is Im eps > 0.

    k, wavelength, frequency: the range (low, high), by one of them: the vacuum wave number or
        wavelength in the body's unit of length, or the frequency in Hz.
    unit: that unit, such as "nm"; only frequencies need it.
    min_q: broader modes are left out.
    tol: the error of k, relative to abs(k). That of Q is aimed at 100 tol.
    m, parity: only these modes, about the body's own axis and mirror plane; by default all.
    medium: the real permittivity of the surroundings.
    max_seconds: the size limit: no basis is tried whose estimated time on one core is longer.
        If that or the memory stops it short of `tol`, an `AccuracyWarning` says so.
    executor: any `concurrent.futures` executor for the blocks; by default the local cores.
    """
    unit = units.length_unit(unit)
    name, ends = units.only_one(k=k, wavelength=wavelength, frequency=frequency)
    low, high = np.sort(units.wave_numbers(name, np.array(checks.interval(name, ends)), unit))
    min_q, tol = checks.positive("min_q", min_q), checks.tolerance(tol)
    max_seconds = checks.positive("max_seconds", max_seconds)
    scene = centred(as_bodies(body), checks.positive("medium", medium))
    labels = Labels.checked(scene, None, None, m, parity)
    modes = search(scene, labels, (low, high), min_q, tol, max_seconds, executor)
    return replace(modes, unit=unit)


def search(
    scene: Scene,
    labels: Labels,
    k: tuple[float, float],
    min_q: float,
    tol: float,
    max_seconds: float,
    executor: Executor | None,
) -> Modes:
    """`solve`, about the scene's origin."""
    low, high = (float(end * scene.wave_number_scale) for end in k)
    wanted = Window(low, high, min_q, high * float(np.hypot(1, 0.5 / min_q)))
    climbs = ladder.start(scene, labels, wanted.reach) if scene.interfaces() else []

    def settled(climb: Climb) -> bool:
        if len(climb.results) < ladder.LEAST:
            return not any(result["k"].size for result in climb.results)
        now, earlier = (_estimate(climb.problem, climb.results[:end]) for end in (None, -2))
        # Two more bases are spent on Q at most.
        return now.meets(wanted, tol) and (now.meets_q(wanted, tol) or earlier.meets(wanted, tol))

    limit = ladder.ascend(
        climbs, solve_block, (wanted, tol), settled, wanted, max_seconds, executor
    )
    modes = _collect(climbs, wanted)
    if not len(modes):
        return replace(modes, note=_why_empty(scene, labels, wanted))
    worst = np.max(np.divide(modes.error, abs(modes.k)))  # type: ignore[arg-type]
    if limit and worst > tol:
        note = f"The relative error is up to {worst:.1e}, not tol = {tol:g}: {limit}."
        warnings.warn(note, AccuracyWarning, stacklevel=3)
        return replace(modes, note=note)
    return modes


def solve_block(problem: Problem, before: Climb, window: Window, tol: float) -> dict[str, Array]:
    """The modes in one basis."""
    if not two_level.coarse(problem).near(window).size:
        return {"k": np.empty(0, complex), "c": np.empty((0, 0), complex), "size": np.zeros(2, int)}
    solver = two_level.TwoLevel(problem)
    start = None
    if before.results:
        start = before.problem.resonant(), before.results[-1]["k"], before.results[-1]["c"]
    statics, (k, c, lacking) = solver.statics, solver.modes(window, tol, start)
    k_balance = k.copy()
    if (sharp := k.real > 1.8 * _SHARP * abs(k.imag)).any():
        k_balance.imag[sharp] = radiation.line_width(statics, k[sharp], c[:, sharp])
    size = np.array([statics.resonant.size, statics.count(0)])
    return {"k": k, "balanced": k_balance, "c": c, "size": size, "lacking": lacking}


@dataclass(frozen=True)
class _Estimate:
    k: Array
    error: Array
    im_error: Array

    def meets(self, window: Window, tol: float) -> bool:
        good = self.error <= tol * abs(self.k)
        return bool(good[window.holds(self.k, np.minimum(self.error, 0.01 * abs(self.k)))].all())

    def meets_q(self, window: Window, tol: float) -> bool:
        loss = abs(self.k.imag)
        good = (self.im_error <= 100 * tol * loss) | (self.k.real > 2 * _HIGHEST_Q * loss)
        return bool(good[window.holds(self.k)].all())


def _estimate(problem: Problem, results: list[dict[str, Array]]) -> _Estimate:
    """The last basis's modes, with errors from their partners in the two before."""
    k = results[-1]["k"]
    if len(results) < ladder.LEAST or not k.size:
        return _Estimate(k, abs(k), abs(k))
    history, rows = [], np.arange(k.size)
    for result in results[: -ladder.LEAST - 1 : -1]:
        if history:
            rows = np.where(rows < 0, -1, match(history[-1][0], result["k"]))
        # A mode without a partner is compared with 0, which leaves it an error like its k.
        history.append([np.append(result.get(name, []), 0)[rows] for name in ("k", "balanced")])
    sharp = k.real > 2 * _SHARP * abs(k.imag)
    values = np.array([np.where(sharp, balanced, plain) for plain, balanced in history])
    changes = np.diff(values, axis=0)
    error = ladder.error(problem, *abs(changes)) + results[-1]["lacking"] + 1e-9 * abs(k)
    im_error = ladder.error(problem, *abs(changes.imag)) + np.where(
        sharp, 1e-3 * abs(values[0].imag), error / 4
    )
    return _Estimate(values[0], error, im_error)


def _collect(climbs: list[Climb], wanted: Window) -> Modes:
    spectra, errors = [], []
    for climb in climbs:
        found, last = _estimate(climb.problem, climb.results), climb.results[-1]
        keep, size = wanted.holds(found.k), tuple(last["size"].tolist())
        spectra.append(Spectrum(climb.problem, wanted, found.k[keep], size, last["c"][:, keep]))
        errors.append(np.array([found.error[keep], found.im_error[keep]]))
    return Modes.of(spectra, "", errors)


def _why_empty(scene: Scene, labels: Labels, wanted: Window) -> str:
    if not scene.interfaces():
        return "The body has the permittivity of its surroundings, so nothing resonates."
    across = wanted.high * abs(scene.materials).max() ** 0.5 / np.pi
    if across < 0.9:
        return (
            f"The body is at most {across:.2g} wavelengths across (inside it), and needs about one "
            "to resonate: check the unit of length, or try shorter wavelengths."
        )
    others = ", or other m and parity" * (labels != Labels())
    return (
        f"None in this range has Q >= {wanted.min_q:g}: try a wider range, a lower min_q{others}."
    )
