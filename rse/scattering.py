"""The T-matrix and cross-sections at real frequencies, from the same expansion."""

import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from rse.eigenproblem import ladder
from rse.eigenproblem.eigen import Window
from rse.eigenproblem.ladder import AccuracyWarning, Climb
from rse.eigenproblem.response import norms, scatter_block
from rse.geometry.bodies import Body, as_bodies
from rse.geometry.scene import centred
from rse.geometry.symmetry import Labels
from rse.results.tmatrix import Part, Scattering, highest_multipole
from rse.support import checks, memo, memory, units
from rse.support.arrays import Array

_NEGLIGIBLE = 5  # a block without an error bar counts as wrong by this many times itself
_SMALLEST = 1e-18  # kR; its square must not underflow the preconditioner's single precision


def scatter(
    body: Body | Sequence[Body],
    *,
    k: Any = None,
    wavelength: Any = None,
    frequency: Any = None,
    unit: str | None = None,
    medium: float = 1,
    tol: float = 1e-3,
    max_seconds: float = 300,
    executor: Executor | None = None,
) -> Scattering:
    """How `body` scatters at each of an array of real k, wavelengths or frequencies.

    A thousand values cost about three times as much as one. `tol` is the relative error of the
    T-matrix, of the scattered power and of the absorbed power; the result's `error` is the
    largest of the three. The other arguments are those of `solve`.
    """
    unit = units.length_unit(unit)
    name, values = units.only_one(k=k, wavelength=wavelength, frequency=frequency)
    values = np.atleast_1d(checks.positives(name, values))
    if values.ndim > 1 or not values.size:
        raise ValueError(f"{name} must be a number or a flat list of numbers")
    vacuum_k, tol = units.wave_numbers(name, values, unit), checks.tolerance(tol)
    max_seconds = checks.positive("max_seconds", max_seconds)
    scene = centred(as_bodies(body), checks.positive("medium", medium))
    scaled = vacuum_k * scene.wave_number_scale
    high = float(scaled.max())
    if scaled.min() < _SMALLEST:
        raise ValueError(
            f"the body is only {scaled.min() / np.pi:.1g} wavelengths across at one {name}: "
            "check the unit of length"
        )
    # T is quadratic in the waves, so half the digits do.
    digits = (0.5 - np.log10(tol)) / 2
    top = highest_multipole(high, max(digits, 4) if scene.spherical else digits)
    bases = ladder.Ladder(Window(high=high, reach=high), max_seconds, executor)
    climbs = bases.start(scene, Labels(), top)
    waves = 1 if scene.spherical else 2 * top if scene.axisymmetric else 2 * top * (top + 2)
    entries = len(climbs) * (waves / len(scene.images)) ** 2 * scaled.size
    memory.require(120 * entries, f"the T-matrix at {scaled.size} frequencies")
    with memo.temporary():
        unsettled = partial(_unsettled, tol=tol)
        limit = bases.ascend(climbs, scatter_block, (scaled, top, tol), unsettled)
    error = _total(_errors(climbs)) if climbs else np.zeros(scaled.size)
    if error.max() > tol:
        message = (
            f"The relative error is up to {error.max():.1e}, not tol = {tol:g}, "
            f"at {np.sum(error > tol)} of {error.size} frequencies: {limit}."
        )
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    parts = [
        Part(
            climb.problem.block.members,
            *(climb.results[-1][name] for name in ("labels", "t", "loss")),
        )
        for climb in climbs
    ]
    return Scattering(vacuum_k, error, unit, scene, tuple(parts))


def _quantities(result: dict[str, Array]) -> list[Array]:
    """T, and the Hermitian forms of the scattered and the absorbed power."""
    t = result["t"]
    return [t, t.conj().swapaxes(1, 2) @ t, result["loss"]]


def _size_and_error(climb: Climb) -> Array:
    """Of a block's quantities: shape (2, quantities, frequencies)."""
    history = [_quantities(result) for result in climb.results[-ladder.LEAST :]]
    size = np.array([norms(quantity) for quantity in history[-1]])
    if len(history) < ladder.LEAST:  # it may stop here only if it is negligible as a whole
        return np.array([size, _NEGLIGIBLE * size])
    changes = [norms(np.diff(values, axis=0)) for values in zip(*history, strict=True)]
    older, newer = np.swapaxes(changes, 0, 1)
    error = ladder.error(climb.problem, newer, older)
    in_t, *in_loss = climb.results[-1]["lacking"]
    error += [in_t, 2 * size[0] * in_t, sum(in_loss, 0 * in_t)]
    return np.array([size, error])


def _errors(climbs: list[Climb]) -> Array:
    """Relative to the whole body's quantities: shape (blocks, quantities, frequencies)."""
    sizes, errors = np.stack([_size_and_error(climb) for climb in climbs], axis=1)
    copies = np.sqrt([climb.problem.block.degeneracy for climb in climbs])[:, None, None]
    return copies * errors / np.maximum(np.hypot.reduce(copies * sizes), 1e-300)


def _total(errors: Array) -> Array:
    return np.hypot.reduce(errors).max(axis=0)


def _unsettled(climbs: list[Climb], tol: float) -> list[Climb]:
    """Wherever the error passes tol, the blocks with the largest shares in it."""
    errors = _errors(climbs)
    ascending = np.sort(errors, axis=0)
    tolerable = np.hypot.accumulate(ascending) <= tol  # the smallest, as many as tol has room for
    refine = errors >= np.where(tolerable, np.inf, ascending).min(axis=0)
    return [climb for climb, own in zip(climbs, refine, strict=True) if own.any()]
