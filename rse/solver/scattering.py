"""The T-matrix and cross-sections at real frequencies, from the same expansion."""

import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from rse import resonator as resonators
from rse.basis.symmetry import Labels
from rse.geometry.bodies import Body, as_bodies
from rse.geometry.scene import Scene
from rse.linalg.dense import norms
from rse.operators.problem import Window
from rse.operators.radiation import highest_multipole
from rse.results.scattering import Scattering
from rse.results.tmatrix import Part
from rse.solver import refinement
from rse.solver.convergence import FEWEST_BASES, AccuracyWarning, remaining_error
from rse.solver.limits import Limits
from rse.solver.refinement import Refinement
from rse.solver.response import BlockResponse, scatter_block
from rse.support import checks, memo, memory, units
from rse.support.arrays import TINY, Array

_SMALLEST = 1e-18  # kR; its square must not underflow the preconditioner's single precision
_SPARE_DIGITS = 0.5  # beyond tol, in the multipoles that are kept
_DIGITS_FOR_SPHERES = 4  # at least, of each wave; their blocks cost next to nothing
_BYTES_PER_ENTRY = 120  # of T: complex, in several bases, and with the absorption's form
_NEGLIGIBLE = 5  # a block without an error bar counts as wrong by this many times itself

Refinements = list[Refinement[BlockResponse]]


@memo.own_tables()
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
    """How a body scatters light, at each of an array of real frequencies.

    A thousand values cost only several times as much as one. A value on the flank of a narrow
    line costs more, as it needs that line's position to within `tol` / Q.

    Parameters
    ----------
    body : Body or list of Body
    k, wavelength, frequency : float or array_like
        By exactly one of them: vacuum wave numbers or wavelengths in the body's unit of length,
        or frequencies in Hz.
    unit, medium, max_seconds, executor
        As for `solve`.
    tol : float, default 1e-3
        The relative error of the T-matrix, of the scattered power and of the absorbed power.

    Returns
    -------
    Scattering

    Warns
    -----
    AccuracyWarning
        If the size limit stops it short of `tol`.

    Examples
    --------
    >>> ball = rse.Sphere(radius=100, eps=16 + 0.5j)
    >>> result = rse.scatter(ball, wavelength=[700, 830], unit="nm")
    >>> (result.cross_sections().absorption / 1e3).round()  # in 1000 nm²
    array([11., 73.])
    """
    unit = units.length_unit(unit)
    name, given = units.only_one(k=k, wavelength=wavelength, frequency=frequency)
    values = np.atleast_1d(checks.positives(name, given))
    if values.ndim > 1 or not values.size:
        raise ValueError(f"{name} must be a number or a flat list of numbers")
    vacuum_k = units.wave_numbers(name, values, unit)
    tol = checks.tolerance(tol)
    max_seconds = checks.positive("max_seconds", max_seconds)
    resonator = resonators.centred(as_bodies(body), checks.positive("medium", medium))
    scaled = vacuum_k * resonator.wave_number_scale
    if scaled.min() < _SMALLEST:
        raise ValueError(
            f"the body is only {scaled.min() / np.pi:.1g} wavelengths across at one {name}: "
            "check the unit of length"
        )

    high = float(scaled.max())
    top = _highest_degree(resonator.scene, high, tol)
    limits = Limits(Window(high=high, reach=high), max_seconds, executor)
    refinements: Refinements = refinement.start(resonator, Labels(), limits, top=top)
    entries = len(refinements) * _waves_per_block(resonator.scene, top) ** 2 * scaled.size
    memory.require(_BYTES_PER_ENTRY * entries, f"the T-matrix at {scaled.size} frequencies")
    stopped_by = refinement.refine(
        refinements,
        limits,
        solve=scatter_block,
        arguments=lambda _: (scaled, top, tol),
        unsettled=lambda every: _unsettled(every, tol),
    )

    error = np.zeros(scaled.size)
    if refinements:
        error = np.hypot.reduce(_errors(refinements)).max(axis=0)
    if error.max() > tol:
        message = (
            f"The relative error is up to {error.max():.1e}, not tol = {tol:g}, "
            f"at {np.sum(error > tol)} of {error.size} frequencies: {stopped_by}."
        )
        warnings.warn(message, AccuracyWarning, stacklevel=3)
    parts = [
        Part(own.bases.problem.block.members, own.latest.waves, own.latest.t, own.latest.loss)
        for own in refinements
    ]
    return Scattering(vacuum_k, error, unit, resonator, tuple(parts))


def _highest_degree(scene: Scene, size: float, tol: float) -> int:
    digits = (_SPARE_DIGITS - np.log10(tol)) / 2  # T is quadratic in the waves, so half do
    return highest_multipole(size, max(digits, _DIGITS_FOR_SPHERES) if scene.spherical else digits)


def _waves_per_block(scene: Scene, top: int) -> float:
    return {1: 1, 2: 2 * top, 3: 2 * top * (top + 2)}[scene.dimension] / len(scene.images)


def _quantities(result: BlockResponse) -> list[Array]:
    """T, and the Hermitian forms of the scattered and the absorbed power."""
    return [result.t, result.t.conj().swapaxes(1, 2) @ result.t, result.loss]


def _size_and_error(own: Refinement[BlockResponse]) -> Array:
    """Of a block's quantities: shape (2, quantities, frequencies)."""
    history = [_quantities(result) for result in own.results[-FEWEST_BASES:]]
    size = np.array([norms(quantity) for quantity in history[-1]])
    if not own.has_error_bar:  # it may stop here only if it is negligible as a whole
        return np.array([size, _NEGLIGIBLE * size])
    changes = [norms(np.diff(values, axis=0)) for values in zip(*history, strict=True)]
    older, newer = np.swapaxes(changes, 0, 1)
    error = remaining_error(own.bases.problem.block.dimension, newer=newer, older=older)
    in_t = own.latest.t_residual
    error += [in_t, 2 * size[0] * in_t, own.latest.loss_residual]
    return np.array([size, error])


def _errors(refinements: Refinements) -> Array:
    """Relative to the whole body's quantities: shape (blocks, quantities, frequencies)."""
    sizes, errors = np.stack([_size_and_error(own) for own in refinements], axis=1)
    copies = np.sqrt([own.bases.problem.block.degeneracy for own in refinements])[:, None, None]
    return copies * errors / np.maximum(np.hypot.reduce(copies * sizes), TINY)


def _unsettled(refinements: Refinements, tol: float) -> Refinements:
    """Wherever the error passes tol, the blocks with the largest shares in it."""
    errors = _errors(refinements)
    ascending = np.sort(errors, axis=0)
    tolerable = np.hypot.accumulate(ascending) <= tol  # the smallest, as many as tol has room for
    too_large = errors >= np.where(tolerable, np.inf, ascending).min(axis=0)
    return [own for own, where in zip(refinements, too_large, strict=True) if where.any()]
