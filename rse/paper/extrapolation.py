"""Extrapolation to an infinite basis, after Doost, Langbein and Muljarov, PRA 85, 023835.

Two laws are fitted: kmax⁻³ from the resonant states, and 1 / kmax_static from the static modes.
The margins below were chosen so that the bars cover the true errors on spheres;
`python -m benchmarks.calibrate extrapolation` shows how well they do.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rse.linalg.matching import UNPAIRED, partners
from rse.operators.problem import trusted_reach
from rse.results import modes
from rse.results.block import BlockModes
from rse.results.modes import Errors, Modes
from rse.support.arrays import Array

_POWERS = np.array([3, 1])  # of the two laws
_NEXT_POWERS = np.array([5, 1])  # the resonant states' next term, which a small basis still shows
_FEWEST_BASES = 4  # one more than the fit has unknowns

_STANDARD_ERRORS = 3  # of the fit, in an error bar
_UNSEEN_LAWS = 1 / 4  # of the step to the limit: edges add laws that a fit cannot tell from these
_CLEAR_BIAS = 2  # standard errors by which one law alone must differ from both, to count as biased
_HOPELESS = 4  # an error this many times the step means that the mode follows neither law


@dataclass(frozen=True)
class _History:
    """A block in each basis, smallest first, and its modes there; NaN from where one is lost."""

    blocks: list[BlockModes]
    k: Array  # (bases, modes)


@dataclass(frozen=True)
class _Fit:
    limit: Array
    error: Array


def extrapolate(series: Sequence[Modes]) -> Modes:
    """The modes of the largest basis, taken to an infinite one and given error bars.

    Modes are matched from basis to basis, and fitted with the two laws of convergence: kmax⁻³
    from the resonant states and 1 / kmax_static from the static modes. Sizes that span a factor
    of 1.5 to 2 work best, and better still if the two cut-offs vary separately.

    Parameters
    ----------
    series : sequence of Modes
        Four or more results of `expand`, which differ in their cut-offs alone.

    Returns
    -------
    Modes
        A mode that follows neither law, or that fewer than four bases share, keeps its value in
        the largest basis; the latter has an infinite error. `Modes.extrapolated` is False for
        both. Such a value is no limit, so measure no error against it.

    Examples
    --------
    >>> body = rse.Sphere(radius=0.8, eps=4)
    >>> cuts = 256 * 2 ** -np.linspace(1, 0, 7)
    >>> series = rse.expand_nested(body, cuts, basis_radius=1, l=5, polarization="TM")
    >>> limit = rse.extrapolate(series).nearest(5.3 - 0.1j)
    >>> exact = (4.2763134 - 0.09423262j) / 0.8
    >>> limit.extrapolated & (abs(limit.k - exact) < limit.error)
    array([ True])
    """
    *smaller, largest = _checked(series)
    k = largest.k.copy()
    error = np.full(k.size, np.inf)
    for selection in modes.selections(largest):
        history = _history(selection.block, k[selection.rows], smaller)
        known = np.isfinite(history.k)
        for bases in np.unique(known, axis=1).T if selection.rows.size else ():
            group = np.all(known == bases[:, None], axis=0)  # the modes that just these bases share
            blocks = [block for block, used in zip(history.blocks, bases, strict=True) if used]
            if fit := _limit(_History(blocks, history.k[bases][:, group])):
                k[selection.rows[group]] = fit.limit
                error[selection.rows[group]] = fit.error
    note = f"Extrapolated from {len(smaller) + 1} bases, except where `extrapolated` is False."
    return modes.with_values(largest, k, Errors(error, error, np.zeros(k.size)), note)


def _checked(series: Sequence[Modes]) -> list[Modes]:
    series = [] if isinstance(series, Modes) else list(series)
    if not series or not all(isinstance(own, Modes) for own in series):
        raise TypeError("series must be a list of results of expand, at different cut-offs")
    if len({(own.kmax, own.kmax_static) for own in series}) < _FEWEST_BASES:
        raise ValueError("series must hold results at four or more different cut-offs")
    problems = [part.block.problem for own in series for part in modes.selections(own)]
    if len({(p.resonator, p.basis_eps, p.static, p.weight) for p in problems}) > 1:
        raise ValueError("the results in series must share their body, basis sphere and static set")
    return sorted(series, key=lambda own: (own.kmax, own.kmax_static))


def _history(block: BlockModes, k: Array, smaller: list[Modes]) -> _History:
    """Follow a block's modes down to the smallest basis."""
    blocks = [block]
    values = [k]
    for result in reversed(smaller):
        for selection in modes.selections(result):
            if (
                selection.block.problem.block == block.problem.block
                and selection.block.size.resonant
            ):
                candidates = result.k[selection.rows]
                alive = np.isfinite(values[-1])
                partner = np.full(k.size, UNPAIRED)
                partner[alive] = partners(values[-1][alive], candidates)
                blocks.append(selection.block)
                values.append(np.append(candidates, np.nan)[partner])
    return _History(blocks[::-1], np.array(values[::-1]))


def _inverse_cut_offs(blocks: list[BlockModes]) -> Array:
    """Of both kinds in each basis, relative to the largest: shape (bases, 2)."""
    if l := blocks[0].problem.block.l:
        # On a sphere the states come in steps, which their number follows. The zeros of j_l lag by
        # l / 2 behind those of a sine.
        cuts = np.array([(own.size.resonant, own.size.static + l / 2) for own in blocks])
    else:
        cuts = np.array([(own.problem.kmax, own.problem.kmax_static or 1) for own in blocks])
    return cuts[-1] / cuts


def _least_squares(terms: Array, k: Array) -> _Fit:
    """k = limit + terms @ coefficients, with the standard error from the scatter about that."""
    design = np.column_stack([np.ones(len(terms)), terms])
    weights = 1 / terms.max(axis=1, keepdims=True)  # small bases stray further
    inverse = np.linalg.pinv(design * weights)
    coefficients = inverse @ (k * weights)
    scatter = np.linalg.norm((k - design @ coefficients) * weights, axis=0)
    freedom = max(len(terms) - design.shape[1], 1)
    return _Fit(coefficients[0], scatter / np.sqrt(freedom) * np.linalg.norm(inverse[0]))


def _limit(history: _History) -> _Fit | None:
    """Fit both laws, unless one alone is steadier and not clearly biased."""
    inverse = _inverse_cut_offs(history.blocks)
    if len(np.unique(inverse, axis=0)) < _FEWEST_BASES:
        return None
    last = history.k[-1]
    smallest = history.blocks[0].problem
    trusted = trusted_reach(smallest.kmax, smallest.basis_eps) / smallest.scene.radius
    early = np.minimum(abs(last) / trusted, 1) ** 2  # 1 where the laws hardly hold yet

    limits = []
    doubts = []
    for laws in ([0], [1], [0, 1]):
        if np.all(np.ptp(inverse[:, laws], axis=0) > 0):
            fit = _least_squares((inverse**_POWERS)[:, laws], history.k)
            steeper = _least_squares((inverse**_NEXT_POWERS)[:, laws], history.k)
            limits.append(fit.limit)
            doubts.append(fit.error + early * abs(steeper.limit - fit.limit))
    fullest = limits[-1]
    bias = np.maximum(abs(limits - fullest) - _CLEAR_BIAS * doubts[-1], 0)
    best = (doubts + bias).argmin(axis=0)
    limit = np.choose(best, limits)
    step = abs(limit - last)
    error = _STANDARD_ERRORS * np.choose(best, doubts) + _UNSEEN_LAWS * step + abs(limit - fullest)
    hopeless = error > _HOPELESS * step
    return _Fit(np.where(hopeless, last, limit), np.where(hopeless, error + step, error))
