"""Prepare the results of `expand` for an extrapolation, whose fit the caller supplies."""

from collections.abc import Callable, Sequence

import numpy as np

from rse_solver.operators.problem import trusted_reach
from rse_solver.results import modes
from rse_solver.results.block import BlockModes, Selection
from rse_solver.results.modes import Errors, Modes
from rse_solver.support.arrays import Array

# A fit takes one block's eigenvalues, cut-offs and trusted abs(k) in each basis, smallest first. It
# returns the limits of the last eigenvalues, and their errors. A limit is NaN where there is none.
Fit = Callable[[list[Array], Array, Array], tuple[Array, Array]]

_FEWEST_BASES = 4  # one more than a fit with two laws has unknowns


def with_limits(series: Sequence[Modes], fit: Fit) -> Modes:
    """Return the modes of the largest basis, with the limits that `fit` gives them."""
    series = _checked(series)
    largest = series[-1]
    k = largest.k.copy()
    error = np.full(k.size, np.inf)
    for selection in modes.selections(largest):
        if selection.rows.size:
            limit, error[selection.rows] = fit(*_history(selection, series))
            k[selection.rows] = np.where(np.isfinite(limit), limit, k[selection.rows])
    note = f"Extrapolated from {len(series)} bases, except where `extrapolated` is False."
    return modes.with_values(largest, k, Errors(error, error, np.zeros(k.size)), note)


def _checked(series: Sequence[Modes]) -> list[Modes]:
    series = [] if isinstance(series, Modes) else list(series)
    if not series or not all(isinstance(result, Modes) for result in series):
        raise TypeError("series must be a list of results of expand, at different cut-offs")
    if len({(result.kmax, result.kmax_static) for result in series}) < _FEWEST_BASES:
        raise ValueError("series must hold results at four or more different cut-offs")
    problems = [part.block.problem for result in series for part in modes.selections(result)]
    if len({(p.resonator, p.basis_eps, p.static, p.weight) for p in problems}) > 1:
        raise ValueError("the results in series must share their body, basis sphere and static set")
    return sorted(series, key=lambda result: (result.kmax, result.kmax_static))


def _history(selection: Selection, series: list[Modes]) -> tuple[list[Array], Array, Array]:
    """Return the arguments of a `Fit` for one symmetry block."""
    labels = selection.block.problem.block
    blocks = []
    spectra = []
    for result in series:
        for other in modes.selections(result):
            if other.block.problem.block == labels and other.block.size.resonant:
                blocks.append(other.block)
                spectra.append(result.k[other.rows])
    problems = [block.problem for block in blocks]
    trusted = [trusted_reach(each.kmax, each.basis_eps) / each.scene.radius for each in problems]
    return spectra, np.array(list(map(_cut_offs, blocks))), np.array(trusted)


def _cut_offs(block: BlockModes) -> tuple[float, float]:
    """Return the two measures of a block's size against which its eigenvalues are fitted."""
    if l := block.problem.block.l:
        # The zeros of j_l lag by l / 2 behind those of a sine.
        return block.size.resonant, block.size.static + l / 2
    return block.problem.kmax, block.problem.kmax_static or 1
