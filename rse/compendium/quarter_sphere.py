"""The convergence study of Fig. 3: one multiplet, followed through many pairs of cut-offs."""

from dataclasses import replace
from typing import Any

import numpy as np

from rse import extrapolation, sphere, static_modes
from rse._checks import Array
from rse.compendium import blocks
from rse.compendium.blocks import Block, CutOffs
from rse.compendium.guards import whispering_gallery
from rse.compendium.verdicts import Reference, partners
from rse.overlaps import WedgePerturbation

_SYMMETRIES = [{"parity": z, "y_parity": y} for z in (+1, -1) for y in (+1, -1)]
_LAW_SETS_IN = 2.15  # the error falls as kmax⁻³ once kmax is this many times the multiplet's nk
_LOWEST_SHARES = 0.7, 0.85  # of the top cut-off, between which the series of kmax starts
_STATIC_SHARES = 0.55, 0.7, 0.85, 1  # of the top static cut-off
_REACH = 1.031  # times the end of a range of Re k; it includes every mode there with Q > 2
_CLEARLY_SHARPER = 1.5  # the ratio of losses that separates the multiplet from other modes


def cut_off_pairs(kmax: list[float], inner_k: float) -> dict[str, list[tuple[float, float]]]:
    """Return the pairs (kmax, kmax_static): both raised together, and each raised alone."""
    top = kmax[-1]
    lowest = float(np.clip(_LAW_SETS_IN * inner_k, *np.multiply(top, _LOWEST_SHARES)).round())

    def pair(cut: float, matching: float) -> tuple[float, float]:
        return float(cut), static_modes.cut_off(matching, "vsc", dimension=3)

    return {
        "together": [pair(cut, cut) for cut in kmax],
        "resonant": [pair(cut, top) for cut in np.linspace(lowest, top, 4)],
        "static": [pair(lowest, share * top) for share in _STATIC_SHARES],
    }


def bounds(eps: float, delta_eps: float, l: int) -> list[float]:
    """Return Re k of the two uniform spheres between which the multiplet lies."""
    return sorted(whispering_gallery(value, l, "TE").real for value in (eps, eps + delta_eps))


def sharpest(k: Array, low: float, high: float) -> Array:
    """Return the indices of the modes between these bounds, the sharpest first."""
    between = np.flatnonzero((0.999 * low < k.real) & (k.real < 1.001 * high))
    return between[np.argsort(abs(k[between].imag))]


def visible(k: Array, k_high: float) -> Array:
    """Return the wave numbers that Fig. 3(a) shows: those with Q > 2."""
    return k[(k.real < k_high) & (k.real > 4 * abs(k.imag))].round(9)


def multiplet(
    wedge: WedgePerturbation, eps: float, l: int, kmax: list[float], k_high: float
) -> dict[str, Any]:
    """Return the 2l + 1 modes in each basis and extrapolated, and the spectrum in the largest."""
    low, high = bounds(eps, wedge.delta_eps.real, l)
    cuts = cut_off_pairs(kmax, eps**0.5 * abs(whispering_gallery(eps, l, "TE")))
    pairs = sorted({pair for series in cuts.values() for pair in series})
    solved = _solve(wedge, eps, pairs, _REACH * high, _REACH * max(high, k_high))

    largest = [spectrum.k for spectrum in solved[pairs[-1]]]
    block_of = np.repeat(range(len(largest)), list(map(len, largest)))
    every = np.concatenate(largest)
    chosen, others = np.split(sharpest(every, low, high), [2 * l + 1])
    chosen = chosen[np.argsort(every[chosen])]

    def followed(basis: Any) -> Array:
        k = every[chosen]
        for number, spectrum in enumerate(solved[basis]):
            members = block_of[chosen] == number
            k[members] = spectrum.k[partners(k[members], spectrum.k)]
        return k

    def limit(bases: list[tuple[float, float]]) -> extrapolation.Limit:
        sizes = np.array(sorted(set(bases)))
        history = np.array([followed(tuple(pair)) for pair in sizes])
        return extrapolation.limit(history, sizes, sizes[:, 0] / (2 * eps**0.5))

    both = limit(cuts["resonant"] + cuts["static"])
    losses = abs(every.imag)
    return {name: list(map(followed, series)) for name, series in cuts.items()} | {
        "lambda0": followed("lambda0"),
        "none": followed("none"),
        "extrapolated": both.k,
        "error": both.error,
        "static part": followed(cuts["static"][-1]) - limit(cuts["static"]).k,
        "spectrum": np.sort(visible(every, k_high)),
        "parity": [_SYMMETRIES[number]["parity"] for number in block_of[chosen]],
        "size": np.sum([spectrum.size for spectrum in solved[pairs[-1]]], axis=0),
        "isolated": np.all(losses[others] > _CLEARLY_SHARPER * losses[chosen].max()),
        "cuts": cuts,
    }


def _solve(
    wedge: WedgePerturbation, eps: float, pairs: list[Any], reach: float, reach_of_last: float
) -> dict[Any, tuple[blocks.Spectrum, ...]]:
    """Return the four blocks' spectra for each pair of cut-offs, and for "none" and "lambda0"."""
    top, top_static = pairs[-1]
    states = sphere.resonant_states(eps, top)
    cut_offs = [CutOffs(cut, cut_static, reach) for cut, cut_static in pairs[:-1]]
    cut_offs += [CutOffs(top, top_static, reach_of_last), CutOffs(top, 0, reach)]
    vsc = Block(wedge, states, static_modes.vsc(eps, top_static), cut_offs, dtype="float32")
    lambda0 = blocks.static_set("lambda0", states, top)
    earlier = replace(vsc, static=lambda0, cut_offs=[CutOffs(top, top_static, reach)])
    work = [replace(block, symmetry=labels) for block in (vsc, earlier) for labels in _SYMMETRIES]
    found = blocks.solve(work, "quarter sphere")
    by_basis = [*zip(*found[:4], strict=True), *zip(*found[4:], strict=True)]
    return dict(zip([*pairs, "none", "lambda0"], by_basis, strict=True))


def finite_elements(reference: Reference, k: Array, parity: Array) -> Array:
    """Return the partner of each mode in the reference, whose first sign is our parity in z."""
    fem = np.empty_like(k)
    for value, sign in ((+1, "+"), (-1, "-")):
        listed = np.concatenate([reference.k(parity=sign + other) for other in "+-"])
        ours = parity == value
        fem[ours] = listed[partners(k[ours], listed)] if listed.size == ours.sum() else np.nan
    return fem
