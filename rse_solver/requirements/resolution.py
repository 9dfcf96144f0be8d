"""The resolution that the materials require of a basis, over all the requested wave numbers.

`solve` and `scatter` first prepare the resonator's materials for their range, and then compute the
`Requirements`, from which the first bases and the cost model follow. Wave numbers are in units of
1 / (basis radius), and permittivities are relative to the medium.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rse_solver.incident.sources import CHECK_FREQUENCY_COUNT, SpectrumRequest
from rse_solver.materials.anisotropic import refuse_strong_anisotropy
from rse_solver.model.resonator import Resonator
from rse_solver.operators.problem import Window
from rse_solver.operators.substrate import mode_domain, window_region
from rse_solver.operators.substrate.resolution import require_usable_substrate
from rse_solver.requirements import accumulation
from rse_solver.requirements.accumulation import Cause
from rse_solver.requirements.plasmons import PlasmonAnalysis, PlasmonRequirements
from rse_solver.requirements.search_regions import MAX_DRIFT, MIN_K_FRACTION, SearchRegion
from rse_solver.support.arrays import Array

# A very narrow line can lie unnoticed between the check frequencies of a spectrum. So `scatter`
# first searches for narrow modes, unless Im eps / |eps| exceeds this value in every material.
_LOSS_THAT_BROADENS_ALL_LINES = 1e-3
_NARROW_LINE_MIN_Q = 20  # The lowest Q of the modes that `scatter` searches for.
# If the resonances of a stack take longer than this to find, checking every frequency is quicker.
_MAX_STACK_SEARCH_SECONDS = 1

# The image of a window under a dispersive medium is found from this many points on each long edge.
_EDGE_SAMPLES = 100

# A lossy or dispersive anisotropic material is interpolated between a few real tensors. The error
# estimates include the interpolation error times this safety factor.
INTERPOLATION_MARGIN = 3
# The interpolation aims at this fraction of tol, which leaves room for the safety factor.
_INTERPOLATION_FRACTION_OF_TOL = 0.1
# In a spectrum, a weak absorption or the flank of a line can magnify the interpolation error by
# this factor.
INTERPOLATION_MAGNIFICATION = 30
# The cause that a warning gives if the interpolation error exceeds tol.
POOR_INTERPOLATION_CAUSE = (
    "the principal axes of an anisotropic material differ too much in their loss or dispersion "
    "to reach this accuracy"
)


@dataclass(frozen=True)
class Requirements:
    """What a basis must resolve, for one call of `solve` or `scatter`."""

    window: Window  # A window that contains every κ that is needed.
    max_abs_k: float  # The largest |κ| that is needed.
    # For each region, a constant eps that is as hard to resolve at the largest |κ| as the true
    # material is anywhere in the range.
    eps: Array
    plasmons: PlasmonRequirements | None  # None unless eps changes its sign across an interface.
    # True if accumulation regions cover the entire window, and no bright plasmon can be found in
    # them.
    nothing_to_find: bool = False
    search_region: SearchRegion | None = None  # Where modes are searched for, if they are needed.
    spectrum: SpectrumRequest | None = None  # What `scatter` is asked for; None for `solve`.
    # Whether a spectrum may have narrow lines that cannot be searched for, so that every one of its
    # frequencies must be checked.
    has_unlocated_lines: bool = False

    @cached_property
    def real_k(self) -> tuple[float, ...]:
        """The distinct real κ of a spectrum, in ascending order. `solve` has none."""
        return tuple(np.unique(self.spectrum.k).tolist()) if self.spectrum else ()


def _material_requirements(
    resonator: Resonator,
    k: Array,
    window: Window,
    max_abs_k: float,
    search_region: SearchRegion | None,
) -> Requirements:
    """Return the requirements that follow from the values of eps at the wave numbers `k`.

    The result records whether there are plasmons, but does not yet require anything for them.
    """
    if resonator.dispersive_materials and k.size:
        eps = resonator.largest_eps(k)
        # At max_abs_k, `scaled` gives the same wavelength inside a region as `eps` gives at k.
        scaled = eps * abs(k[:, None] / max_abs_k) ** 2
        hardest = scaled[abs(scaled).argmax(axis=0), np.arange(eps.shape[1])]
        # A region without dispersion keeps its exact eps.
        hardest = np.where(np.all(eps == eps[0], axis=0), eps[0], hardest)
    else:
        hardest = resonator.largest_eps_near(max_abs_k)
    plasmons = PlasmonRequirements() if accumulation.has_plasmons(resonator, k) else None
    return Requirements(window, max_abs_k, hardest, plasmons, search_region=search_region)


def prepare_for_scattering(resonator: Resonator, k: Array, tol: float) -> Resonator:
    """Return the resonator with its anisotropic materials interpolated for these real k.

    Raises a ValueError if a dispersive material is hyperbolic or too anisotropic at any of the k,
    or if the substrate is too dense.
    """
    require_usable_substrate(resonator, k)
    if (hyperbolic := accumulation.is_hyperbolic(resonator, k)).any():
        first_k = k[hyperbolic][:1]
        wavelength = 2 * np.pi / resonator.vacuum_k(first_k).item()
        where = f" at the wavelength {wavelength:.5g} {resonator.unit}"
        relative_eps = resonator.principal_eps(first_k)[0, list(resonator.anisotropic_regions)]
        for principal_values in resonator.medium_eps(first_k) * relative_eps:
            refuse_strong_anisotropy(principal_values, where)
    interpolation_tol = _INTERPOLATION_FRACTION_OF_TOL * tol / INTERPOLATION_MAGNIFICATION
    return resonator.with_interpolation_tensors(k, interpolation_tol)


def prepare_surroundings(resonator: Resonator, requested: Window) -> tuple[Resonator, Window]:
    """Return the resonator with fits for its measured materials, and the window in scaled units.

    `requested` is the user's window, in vacuum wave numbers. A dispersive or absorbing medium
    distorts it, and the result is then the smallest window that encloses its image.
    """
    resonator = resonator.with_fitted_models(np.array([requested.low, requested.high]))
    low = max(requested.low, MIN_K_FRACTION * requested.high)
    real_k = np.geomspace(low, requested.high, _EDGE_SAMPLES)
    resonator = resonator.with_medium_for(real_k, neglects_loss=False)
    require_usable_substrate(resonator, resonator.scaled_k(real_k))
    if not (resonator.dispersive_medium or resonator.constant_divisor.imag):
        low, high = resonator.scaled_k(np.array([requested.low, requested.high])).tolist()
        return resonator, Window.from_bounds(low, high, requested.min_q)
    k = resonator.scaled_k(np.append(real_k, real_k * (1 - 0.5j / requested.min_q)))
    if k.real.min() <= 0:
        raise ValueError(f"min_q = {requested.min_q:g} is too low for this medium: raise it")
    slopes = k.imag / k.real
    low = float(k.real.min()) * bool(requested.low)
    min_q = float(0.5 / abs(slopes).max())
    window = Window.from_bounds(low, float(k.real.max()), min_q, max(float(slopes.max()), 0))
    return resonator, replace(window, requested=requested)


def prepare_for_modes(resonator: Resonator, window: Window, tol: float) -> Resonator:
    """Return the resonator with interpolation tensors for its anisotropic materials.

    They are accurate in the window, outside the accumulation regions.
    """
    if not resonator.anisotropic_regions:
        return resonator
    search_region = SearchRegion(resonator, window, MAX_DRIFT)
    k = search_region.grid[~search_region.in_accumulation_region(search_region.grid)]
    return resonator.with_interpolation_tensors(k, _INTERPOLATION_FRACTION_OF_TOL * tol)


def scattering_requirements(resonator: Resonator, spectrum: SpectrumRequest) -> Requirements:
    """Return what a basis must resolve to compute this spectrum.

    The result has a search region if a narrow line could lie unnoticed between the check
    frequencies. No line is missed if every frequency is checked, or if every material has enough
    loss at all frequencies.
    """
    k = spectrum.k
    high = float(k.max())
    window = Window.from_bounds(float(k.min()), high, _NARROW_LINE_MIN_Q)
    requirements = replace(
        _material_requirements(resonator, k, window, high, None), spectrum=spectrum
    )
    eps = resonator.principal_eps(k)[:, 1:]
    all_lines_are_broad = np.all(eps.imag > _LOSS_THAT_BROADENS_ALL_LINES * abs(eps))
    if k.size <= CHECK_FREQUENCY_COUNT or all_lines_are_broad:
        return requirements
    fitted = resonator.with_fitted_models(resonator.vacuum_k(np.array([window.low, high])))
    search_region = SearchRegion(fitted, window, MAX_DRIFT)
    if resonator.substrate and not _can_search_on_substrate(search_region):
        return replace(requirements, has_unlocated_lines=True)
    return replace(requirements, search_region=search_region)


def _can_search_on_substrate(search_region: SearchRegion) -> bool:
    """Return whether narrow lines can be searched for in the whole window, on a substrate."""
    resonator, window = search_region.resonator, search_region.window
    if not resonator.scene.interfaces():
        return True
    if mode_domain.search_seconds(resonator) > _MAX_STACK_SEARCH_SECONDS:
        return False
    try:
        window_region.require_interpolable(resonator, window)
        behind_stack = search_region.grid_accumulation_masks[Cause.STACK]
    except ValueError:
        return False
    # A resonance of the stack could hide a line of the body.
    return not behind_stack[window.contains(search_region.grid)].any()


def mode_requirements(resonator: Resonator, window: Window) -> Requirements:
    """Return what a basis must resolve to find all the modes in the window.

    Plasmons need a separate analysis, because they can have any l or m, however small the body is.
    """
    search_region = SearchRegion(resonator, window, MAX_DRIFT)
    if not accumulation.has_plasmons(resonator, search_region.grid):
        requirements = _material_requirements(
            resonator, search_region.points, window, window.max_abs_k, search_region
        )
        hidden = resonator.has_general_substrate and not window.contains(search_region.points).any()
        return replace(requirements, nothing_to_find=hidden)
    if search_region.points.size:
        search_region = PlasmonAnalysis(search_region).limit_plasmon_count()
    requirements = _material_requirements(
        resonator, search_region.points, window, window.max_abs_k, search_region
    )
    if search_region.points.size:
        return replace(requirements, plasmons=PlasmonAnalysis(search_region).requirements())
    # Accumulation regions cover the window. But where the plasmons of a smooth interface
    # accumulate, a bright plasmon (one that a uniform field excites strongly) can still be found.
    may_have_bright_plasmon = (
        resonator.dispersive_materials
        and search_region.grid_accumulation_masks[Cause.SURFACE].any()
    )
    return replace(
        requirements, plasmons=PlasmonRequirements(), nothing_to_find=not may_have_bright_plasmon
    )
