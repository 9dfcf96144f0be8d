"""What Figs. 1 and 2 share: a sphere's TM modes at several cut-offs, beside the exact roots."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rse import sphere, static_modes
from rse._checks import Array
from rse.compendium import blocks, style
from rse.compendium.blocks import Block, CutOffs, Spectrum
from rse.compendium.verdicts import Reference, Verdicts, rate, sci
from rse.overlaps import ShellPerturbation

_LEAKY = 1.5  # -Im Rk, as the paper draws the line for the cylinder
_STORED_DIGITS = 1e-13  # a smaller error is lost in the results file
_REACH = 1.5  # times the largest exact root; without static modes, the eigenvalues stray far
_MARGIN = 1.02  # of the range of the exact roots, in a spectrum
# The notebooks' bounds on the error hold for the modes below this Re Rk, from this cut-off up.
_BOUNDED_K = 20
_BOUNDED_KMAX = 256
_SETTLED = 2  # the most error over the last octave's change; the slowest law, 1 / kmax, gives 1


def roots(eps: float, l: int, k_high: float) -> Array:
    """Return the exact TM wave numbers of a sphere of radius 1, with 0 <= Re k < k_high."""
    k = sphere.resonant_states(eps, 2 * k_high * eps**0.5, l=l, polarization="TM").k
    return np.sort(k[(k.real >= 0) & (k.real < k_high)])


def octave(top: float) -> list[float]:
    """Five cut-offs from top / 2 to top, which give the rates and the extrapolation."""
    return [top * 2 ** (-step / 4) for step in (4, 3, 2, 1, 0)]


def cut_offs(kmax: list[float]) -> list[float]:
    """Return the cut-offs of the figure, together with those of the top octave."""
    return sorted({*kmax, *octave(kmax[-1])})


def expansions(
    shell: ShellPerturbation,
    sets: Sequence[str],
    kmax: list[float],
    exact: Array,
    eps: float,
    l: int,
) -> dict[str, dict[str, Any]]:
    """Return the `convergence` with each static set. `eps` is that of the basis sphere."""
    states = sphere.resonant_states(eps, kmax[-1], l=l, polarization="TM")
    work = []
    for name in sets:
        complete = name in ("vsc", "vc")
        cuts = [
            CutOffs(cut, static_modes.cut_off(cut, name, 1) if complete else l + 1, reach(exact))
            for cut in (cut_offs(kmax) if complete else kmax)
        ]
        modes = blocks.static_set(name, states, cuts[-1].kmax_static, l)
        work.append(Block(shell, states, modes, cuts))
    found = zip(sets, blocks.solve(work, "sphere"), strict=True)
    return {name: convergence(series, kmax, exact, eps, l) for name, series in found}


def reach(exact: Array) -> float:
    return _REACH * abs(exact).max()


def convergence(
    series: Sequence[Spectrum], kmax: list[float], exact: Array, eps: float, l: int
) -> dict[str, Any]:
    """Return the modes nearest to `exact` at each kmax.

    If `series` has all the `cut_offs`, the result also covers the top octave and an infinite basis.
    """
    extended = len(series) == len(cut_offs(kmax))
    at = dict(zip(cut_offs(kmax) if extended else kmax, series, strict=True))
    k = series[-1].k
    shown = (k.real < _MARGIN * exact.real.max()) & (abs(k.imag) < 2 * abs(exact.imag).max())
    run = {
        "k": [at[cut].nearest(exact) for cut in kmax],
        "size": [at[cut].size for cut in kmax],
        "spectrum": k[shown],
    }
    if not extended:
        return run
    steps = np.array(octave(kmax[-1]))
    sizes = np.array([at[cut].size for cut in steps])
    # The zeros of j_l lag by l / 2 behind those of a sine.
    measures = np.add(sizes, [0, l / 2])
    limit = blocks.extrapolated(exact, [at[cut] for cut in steps], measures, steps, eps)
    return run | {
        "octave": [at[cut].nearest(exact) for cut in steps],
        "octave_size": sizes,
        "extrapolated": limit.k,
    }


@dataclass(frozen=True, repr=False)
class Study:
    """`runs[static]` is what `convergence` gave. It displays as the median errors."""

    radius: float
    eps: float
    basis_eps: float
    l: int
    kmax: list[float]
    basis: Array
    exact: Array
    runs: dict[str, dict[str, Any]]

    def error(self, static: str, key: str = "k") -> Array:
        """The paper's measure, R |k - k_exact|; for "k" and "octave", a row for each cut-off."""
        return abs(self.runs[static][key] - self.exact)

    def typical(self, static: str, modes: Any = slice(None)) -> float:
        """The median error at the top cut-off."""
        return float(np.median(self.error(static)[-1][modes]))

    def quoted(self, static: str, modes: Any = slice(None)) -> str:
        worst = self.error(static)[-1][modes].max()
        return f"{sci(self.typical(static, modes))} (worst {sci(worst)})"

    def exponent(self, static: str, modes: Any = slice(None)) -> float:
        """Of the median error, over the top octave."""
        return rate(
            octave(self.kmax[-1]), np.median(self.error(static, "octave")[:, modes], axis=1)
        )

    def limit_error(self, static: str) -> Array:
        """The error after extrapolation, as far as the results file resolves it."""
        return np.maximum(self.error(static, "extrapolated"), _STORED_DIGITS)

    def gain(self, static: str) -> float:
        """The median factor by which extrapolation lowers the error. A mode without one has 1."""
        gains = self.error(static)[-1] / self.limit_error(static)
        return float(np.median(np.nan_to_num(gains, nan=1)))

    def __repr__(self) -> str:
        lines = [f"{self.exact.size} modes; the median of R |k - k_exact|:"]
        lines.append("R kmax     N1  N2 (VSC)  N2 (VC)    none     VSC      VC")
        for i, cut in enumerate(self.kmax):
            n1, vsc = self.runs["vsc"]["size"][i]
            _, vc = self.runs["vc"]["size"][i]
            errors = (sci(np.median(self.error(static)[i])) for static in ("none", "vsc", "vc"))
            lines.append(f"{cut:6g}{n1:7}{vsc:10}{vc:9}" + "".join(f"{e:>8}" for e in errors))
        return "\n".join(lines)

    def validate(self, verdicts: Verdicts, k_high: float, bounds: dict[str, float] | None) -> None:
        """`bounds` are the largest relative errors at the top cut-off, where they are known."""
        self._check_settling(verdicts)
        reference = Reference.sphere(self.eps, self.radius, self.l, "TM")
        if reference and k_high < reference.k()[-1].real:
            truth = reference.k()[reference.k().real < k_high]
            verdicts.check(
                "number of exact roots", truth.size - self.exact.size, 0, reference.source
            )
            verdicts.check("exact roots", self.exact / truth - 1, 1e-12)
        else:
            verdicts.skip(
                "exact roots against spheres.json", "it does not list this sphere or range"
            )
        if not (reference and bounds and self.kmax[-1] >= _BOUNDED_KMAX):
            why = f"they need the paper's sphere and kmax ≥ {_BOUNDED_KMAX}"
            verdicts.skip("the fixed laws", why)
            return
        truth = reference.k()[reference.k().real < min(k_high, _BOUNDED_K)]
        for static, bound in bounds.items():
            label = style.STATIC[static]["label"]
            what = f"{label}: every mode below Re Rk = {_BOUNDED_K}, at the top cut-off"
            verdicts.check(what, self.runs[static]["k"][-1][: truth.size] / truth - 1, bound)

    def _check_settling(self, verdicts: Verdicts) -> None:
        """A result that settles on a wrong value has more error than its last change suggests.

        In a much smaller sphere, leaky modes need far higher cut-offs to start converging.
        """
        sharp = -self.exact.imag <= max(_LEAKY, min(-self.exact.imag))
        for static, run in self.runs.items():
            if "octave" in run:
                change = np.median(abs(run["octave"][0] / run["octave"][-1] - 1)[sharp])
                error = np.median(abs(run["k"][-1] / self.exact - 1)[sharp])
                label = style.STATIC[static]["label"]
                what = f"{label}: median error over its change in the last octave"
                verdicts.check(what, error / change, _SETTLED)
