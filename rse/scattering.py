"""The T-matrix and cross-sections at real frequencies, from the same expansion."""

import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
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

    A thousand values cost little more than one. `tol` is the error of the T-matrix relative to
    its norm. On the flank of a narrow line, a shift of the frequency by tol / 30 is allowed too;
    the result's `error` has both. The other arguments are those of `solve`.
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
    # T is quadratic in the waves, so half the digits do.
    top = highest_multipole(high, 4 if scene.spherical else (0.5 - np.log10(tol)) / 2)
    bases = ladder.Ladder(Window(high=high, reach=high), max_seconds, executor)
    climbs = bases.start(scene, Labels(), top)
    waves = 1 if scene.spherical else 2 * top if scene.axisymmetric else 2 * top * (top + 2)
    entries = len(climbs) * (waves / len(scene.images)) ** 2 * scaled.size
    memory.require(120 * entries, f"the T-matrix at {scaled.size} frequencies")
    shift = 0 if scene.spherical else tol / 30  # spheres converge at no cost

    def norm() -> Array:
        sizes = [c.problem.block.degeneracy * norms(c.results[-1]["t"]) ** 2 for c in climbs]
        return np.sqrt(sum(sizes, np.full(scaled.size, 1e-300)))

    def settled(climb: Climb) -> bool:
        if len(climb.results) < ladder.LEAST:  # only if it is negligible as a whole
            allowed = tol / 10 * norm()
        else:
            allowed = tol / 2 * norm() + shift * climb.results[-1]["slope"]
        return bool(np.all(_error(climb) * climb.problem.block.degeneracy**0.5 <= allowed))

    with memo.temporary():
        limit = bases.ascend(climbs, scatter_block, (scaled, top, tol), settled)
    squares = [c.problem.block.degeneracy * _error(c) ** 2 for c in climbs]
    error = np.sqrt(sum(squares, np.zeros(scaled.size))) / norm()
    if limit and error.max() > tol:
        message = f"The relative error is up to {error.max():.1e}, not tol = {tol:g}: {limit}."
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    parts = [
        Part(
            climb.problem.block.members,
            *(climb.results[-1][name] for name in ("labels", "t", "loss")),
        )
        for climb in climbs
    ]
    return Scattering(vacuum_k, error, unit, scene, tuple(parts))


def _error(climb: Climb) -> Array:
    """Absolute, at each frequency."""
    last = climb.results[-1]
    if len(climb.results) < ladder.LEAST:
        return norms(last["t"])
    older, newer = map(norms, np.diff([result["t"] for result in climb.results[-3:]], axis=0))
    return ladder.error(climb.problem, newer, older) + last["lacking"]
