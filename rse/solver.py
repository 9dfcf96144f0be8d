"""Every resonance in a range, to a stated accuracy."""

import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from rse.eigenproblem import ladder, radiation, two_level
from rse.eigenproblem.eigen import Window
from rse.eigenproblem.ladder import AccuracyWarning, Climb
from rse.eigenproblem.problem import Problem
from rse.eigenproblem.spectrum import Spectrum, match
from rse.geometry.bodies import Body, as_bodies
from rse.geometry.scene import Scene, centred
from rse.geometry.symmetry import Labels
from rse.results.modes import Modes
from rse.support import checks, memo, units
from rse.support.arrays import Array

_SHARP = 150  # above this Q, the energy balance gives Im k better than the eigenvalue does
_LOWEST_Q = 0.1  # broader modes have no end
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
    search = Search.checked(
        body,
        k=k,
        wavelength=wavelength,
        frequency=frequency,
        unit=unit,
        min_q=min_q,
        tol=tol,
        m=m,
        parity=parity,
        medium=medium,
        max_seconds=max_seconds,
    )
    with memo.temporary():
        modes = search.run(executor)
    if len(modes) and modes.note:
        warnings.warn(modes.note, AccuracyWarning, stacklevel=2)
    return modes


@dataclass(frozen=True)
class Search:
    """What `solve` is asked; k is in the user's units."""

    scene: Scene
    labels: Labels
    k: tuple[float, float]
    min_q: float
    tol: float
    max_seconds: float = 300
    unit: str | None = None

    @classmethod
    def checked(
        cls,
        body: Body | Sequence[Body],
        *,
        unit: str | None = None,
        min_q: float = 5,
        tol: float = 1e-4,
        m: int | None = None,
        parity: int | None = None,
        medium: float = 1,
        max_seconds: float = 300,
        k: tuple[float, float] | None = None,
        wavelength: tuple[float, float] | None = None,
        frequency: tuple[float, float] | None = None,
    ) -> "Search":
        unit = units.length_unit(unit)
        name, ends = units.only_one(k=k, wavelength=wavelength, frequency=frequency)
        ends = units.wave_numbers(name, np.array(checks.interval(name, ends)), unit)
        min_q, tol = checks.positive("min_q", min_q), checks.tolerance(tol)
        if min_q < _LOWEST_Q:
            raise ValueError(
                f"min_q must be at least {_LOWEST_Q}, not {min_q:g}: broad modes have no end"
            )
        max_seconds = checks.positive("max_seconds", max_seconds)
        scene = centred(as_bodies(body), checks.positive("medium", medium))
        labels = Labels.checked(scene, None, None, m, parity)
        low, high = sorted(ends.tolist())
        return cls(scene, labels, (low, high), min_q, tol, max_seconds, unit)

    @property
    def window(self) -> Window:
        low, high = (end * self.scene.wave_number_scale for end in self.k)
        return Window(low, high, self.min_q, high * float(np.hypot(1, 0.5 / self.min_q)))

    def run(self, executor: Executor | None = None) -> Modes:
        """The modes; their note says why there are none, or why they fall short of `tol`."""
        window, (climbs, limit) = self.window, self._climb(1, executor)
        # Modes that moved nearly as far as was allowed for mean that others may have been missed.
        boost = 1.0
        while any(climb.results[-1]["moved"] > 0.7 * two_level.SLACK for climb in climbs):
            boost *= 1.3
            try:
                climbs, limit = self._climb(boost, executor)
            except (MemoryError, ladder.TooLarge):
                break
        spectra, errors = [], []
        for climb in climbs:
            found, last = _Estimate.of(climb, window), climb.results[-1]
            keep, size = window.holds(found.k), tuple(last["size"].tolist())
            spectra.append(Spectrum(climb.problem, window, found.k[keep], size, last["c"][:, keep]))
            errors.append(np.array([found.error[keep], found.im_error[keep]]))
        modes = Modes._of(spectra, errors)
        note = self._shortfall(modes, limit) if len(modes) else self._why_none(climbs)
        if any(climb.results[-1]["moved"] > two_level.SLACK for climb in climbs):
            note += " Modes may be missing: a basis that finds them all is beyond the size limit."
        return replace(modes, unit=self.unit, note=note.strip())

    def _climb(self, boost: float, executor: Executor | None) -> tuple[list[Climb], str]:
        bases = ladder.Ladder(self.window, self.max_seconds, executor)
        climbs = bases.start(self.scene, self.labels, boost=boost)
        return climbs, bases.ascend(climbs, solve_block, (self.window, self.tol), self._unsettled)

    def _unsettled(self, climbs: list[Climb]) -> list[Climb]:
        return [climb for climb in climbs if not self._settled(climb)]

    def _settled(self, climb: Climb) -> bool:
        if len(climb.results) < ladder.LEAST:
            return not climb.results[0]["k"].size
        now = _Estimate.of(climb, self.window)
        earlier = _Estimate.of(Climb(climb.problem, climb.results[:-2]), self.window)
        # Two more bases at most are spent on Q.
        return now.meets(self.tol) and (now.meets_q(self.tol) or earlier.meets(self.tol))

    def _shortfall(self, modes: Modes, limit: str) -> str:
        assert modes.error is not None
        worst = np.max(modes.error / abs(modes.k))
        short = f"The relative error is up to {worst:.1e}, not tol = {self.tol:g}: {limit}."
        return short if worst > self.tol else ""

    def _why_none(self, climbs: list[Climb]) -> str:
        if not self.scene.interfaces():
            return "Nothing resonates: the body matches its surroundings, or is vanishingly thin."
        broad = np.concatenate([np.empty(0), *(climb.results[0]["broad"] for climb in climbs)])
        if broad.size:
            q = broad.real / (-2 * broad.imag)
            k = broad[q.argmax()].real / self.scene.wave_number_scale
            return (
                f"None in this range has Q >= {self.min_q:g}. The sharpest, at k = {k:.3g} "
                f"(wavelength {2 * np.pi / k:.3g}), has Q near {q.max():.2g}: try a lower min_q."
            )
        if (across := ladder.wavelengths_across(self.scene, self.window)) < 0.9:
            return (
                f"The body is at most {across:.2g} wavelengths across (inside it), and needs about "
                "one to resonate: check the unit of length, or try shorter wavelengths."
            )
        others = ", or another m or parity" * (self.labels != Labels())
        return (
            f"None in this range has Q >= {self.min_q:g}: try a wider one, a lower min_q{others}."
        )


def solve_block(problem: Problem, before: Climb, window: Window, tol: float) -> dict[str, Array]:
    """The modes in one basis: k is the eigenvalue, and `balanced` has Im k from the energy.

    `broad` holds those that min_q hides, roughly.
    """
    coarse = two_level.coarse(problem)
    resolved = abs(coarse.k) * problem.basis_eps**0.5 < problem.kmax_coarse / 2
    too_broad = replace(window, min_q=_LOWEST_Q).holds(coarse.k) & ~window.holds(coarse.k)
    broad = coarse.k[resolved & too_broad & (coarse.k.imag < 0)]
    if not coarse.near(window).size:
        none = np.empty((0, 0), complex)
        nothing = {"k": none.ravel(), "c": none, "size": np.zeros(2, int), "moved": np.zeros(())}
        return nothing | {"broad": broad}
    solver, start = two_level.TwoLevel(problem), None
    if before.results and before.results[-1]["lacking"].max() < two_level.SLACK:  # none was lost
        start = before.problem.resonant(), before.results[-1]["k"], before.results[-1]["c"]
    k, c, lacking = solver.modes(window, tol, start)
    balanced = k.copy()
    if (sharp := k.real > 1.8 * _SHARP * abs(k.imag)).any():
        balanced.imag[sharp] = radiation.line_width(solver.statics, k[sharp], c[:, sharp])
    size = np.array([len(c), solver.statics.count(np.ones(len(c), bool), 0)])
    moved = abs(coarse.k[match(k, coarse.k)] / k - 1)[window.holds(k)].max(initial=0)
    found = {"k": k, "balanced": balanced, "c": c, "size": size, "lacking": lacking}
    return found | {"moved": moved, "broad": broad}


@dataclass(frozen=True)
class _Estimate:
    """The modes of a block's last basis, with errors from their partners in the two before."""

    k: Array
    error: Array
    im_error: Array
    relevant: Array  # in the window, or within their error of it

    @classmethod
    def of(cls, climb: Climb, window: Window) -> "_Estimate":
        k = climb.results[-1]["k"]
        if len(climb.results) < ladder.LEAST or not k.size:
            return cls(k, abs(k), abs(k), np.ones(k.size, bool))
        sharp, values = k.real > 2 * _SHARP * abs(k.imag), []
        for result in climb.results[: -ladder.LEAST - 1 : -1]:
            rows = match(k, result["k"])
            values.append(np.where(sharp, result["balanced"][rows], result["k"][rows]))
        k, changes = values[0], np.diff(values, axis=0)
        own = ladder.error(climb.problem, *abs(changes)) / abs(k)
        # A mode can stand still by chance; its neighbours in frequency then speak for it.
        weights = np.exp(-((np.log(abs(k[:, None] / k)) / 0.25) ** 2)) * window.holds(
            k, 0.005 * abs(k)
        )
        typical = np.sqrt(weights @ own**2 / (weights.sum(axis=1) + 1e-300))
        error = (np.maximum(own, 0.8 * typical) + 1e-10) * abs(k) + climb.results[-1]["lacking"]
        floor = np.where(sharp, np.minimum(100 * error / abs(k), 1e-3) * abs(k.imag), error / 4)
        im_error = ladder.error(climb.problem, *abs(changes.imag)) + floor
        return cls(k, error, im_error, window.holds(k, np.minimum(error, 0.005 * abs(k))))

    def meets(self, tol: float) -> bool:
        return bool(np.all((self.error <= tol * abs(self.k))[self.relevant]))

    def meets_q(self, tol: float) -> bool:
        loss = abs(self.k.imag)
        good = (self.im_error <= 100 * tol * loss) | (self.k.real > 2 * _HIGHEST_Q * loss)
        return bool(good[self.relevant].all())
