"""Extrapolation to an infinite basis, after Doost, Langbein and Muljarov, PRA 85, 023835."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rse.eigenproblem.spectrum import Spectrum, match
from rse.results.modes import Modes
from rse.support.arrays import Array


def extrapolate(series: Sequence[Modes]) -> Modes:
    """The modes of the largest basis, extrapolated and with `error`, from four or more bases.

    The results of `expand` must differ in their cut-offs alone. Sizes that span a factor of
    1.5 to 2 work best, as in `expand_nested(body, kmax * 2 ** -np.linspace(1, 0, 7))`.
    States are matched from basis to basis, and fitted with the two laws of convergence:
    kmax⁻³ from the resonant states and 1 / kmax_static from the static modes.

    A mode that follows neither law, or that fewer than four bases share, keeps its value in the
    largest basis; the latter has an infinite error. `extrapolated` is False for both. Such a
    value is no limit, so measure no error against it.
    """
    series = _checked(series)
    best = series[-1]
    k, error = best.k.copy(), np.full(len(best), np.inf)
    for index, spectrum in enumerate(best._spectra):
        rows = np.flatnonzero(best._origin[:, 0] == index)
        spectra, history = _history(series, spectrum, k[rows])
        for known in np.unique(np.isfinite(history), axis=1).T if rows.size else ():
            group = np.all(np.isfinite(history) == known[:, None], axis=0)
            used = [s for s, present in zip(spectra, known, strict=True) if present]
            terms, own, first = _terms(used), rows[group], used[0].problem
            if len(np.unique(terms, axis=0)) >= 4:
                edge = first.kmax / (2 * first.scene.radius * first.basis_eps**0.5)
                early = np.minimum(abs(k[own]) / edge, 1) ** 2
                k[own], error[own] = _limit(terms, history[known][:, group], early)
    note = f"Extrapolated from {len(series)} bases, except where `extrapolated` is False."
    return replace(best, k=k, error=error, _im_error=error, note=note)._sorted()


def _checked(series: Sequence[Modes]) -> list[Modes]:
    series = series if isinstance(series, Modes) else list(series)
    if isinstance(series, Modes) or not all(isinstance(modes, Modes) for modes in series):
        raise TypeError("series must be a list of results of expand, at different cut-offs")
    if len({(modes.kmax, modes.kmax_static) for modes in series}) < 4:
        raise ValueError("series must hold results at four or more different cut-offs")
    problems = [spectrum.problem for modes in series for spectrum in modes._spectra]
    if len({(p.scene, p.basis_eps, p.static, p.accelerated) for p in problems}) > 1:
        raise ValueError("the results in series must share their body, basis sphere and static set")
    return sorted(series, key=lambda modes: (modes.kmax, modes.kmax_static))


def _history(series: list[Modes], spectrum: Spectrum, k: Array) -> tuple[list[Spectrum], Array]:
    """Follow a block's modes down to the smallest basis; NaN from where one is lost."""
    spectra, history = [spectrum], [k]
    for modes in series[-2::-1]:
        for index, smaller in enumerate(modes._spectra):
            if smaller.problem.block == spectrum.problem.block and smaller.size[0]:
                others, alive = modes.k[modes._origin[:, 0] == index], np.isfinite(history[-1])
                partner = np.full(k.size, -1)
                partner[alive] = match(history[-1][alive], others)
                spectra.append(smaller)
                history.append(np.append(others, np.nan)[partner])
    return spectra[::-1], np.array(history[::-1])


def _terms(spectra: list[Spectrum]) -> Array:
    """The two laws at each basis, relative to the largest: shape (bases, 2)."""
    if spectra[0].problem.block.dimension == 1:  # states come in steps, which their number follows
        cuts = np.array([s.size for s in spectra]) + np.array(
            [0, (spectra[0].problem.block.l or 0) / 2]
        )
    else:
        cuts = np.array([(s.problem.kmax, s.problem.kmax_static or 1) for s in spectra])
    return (cuts[-1] / cuts) ** [3, 1]


def _fit(terms: Array, history: Array) -> tuple[Array, Array]:
    """The limit by least squares, and its standard error from the scatter about the fit."""
    design = np.column_stack([np.ones(len(terms)), terms])
    weights = 1 / terms.max(axis=1, keepdims=True)  # small bases stray further
    inverse = np.linalg.pinv(design * weights)
    coefficients = inverse @ (history * weights)
    scatter = np.linalg.norm((history - design @ coefficients) * weights, axis=0)
    freedom = max(len(terms) - design.shape[1], 1)
    return coefficients[0], scatter / np.sqrt(freedom) * np.linalg.norm(inverse[0])


def _limit(terms: Array, history: Array, early: Array) -> tuple[Array, Array]:
    """Fit both laws, unless one alone is steadier and not clearly biased.

    `early` is 1 for a mode at the edge of the smallest basis, where the laws hardly hold yet.
    """
    laws = [law for law in ([0], [1], [0, 1]) if np.all(np.ptp(terms[:, law], axis=0) > 0)]
    limits, doubts = map(
        np.array, zip(*(_fit(terms[:, law], history) for law in laws), strict=True)
    )
    steeper = np.array([_fit((terms ** [5 / 3, 1])[:, law], history)[0] for law in laws])
    doubts += early * abs(steeper - limits)
    bias = np.maximum(abs(limits - limits[-1]) - 2 * doubts[-1], 0)
    choice = (doubts + bias).argmin(axis=0), np.arange(history.shape[1])
    limit, doubt = limits[choice], doubts[choice]
    step = abs(limit - history[-1])
    # Edges add laws that a fit cannot tell from these, so part of the step stays in doubt.
    error = 3 * doubt + step / 4 + abs(limit - limits[-1])
    unruly = error > 4 * step
    return np.where(unruly, history[-1], limit), error + unruly * step
