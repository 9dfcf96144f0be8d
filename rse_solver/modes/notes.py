"""The notes that tell the user which modes a result does not list, why, and what to do about it.

Wave numbers are in units of 1 / (basis radius), and are converted to the user's units in the text.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rse_solver.basis.symmetry import Labels
from rse_solver.refinement.first_bases import highest_label
from rse_solver.refinement.limits import wavelengths_across
from rse_solver.requirements import accumulation
from rse_solver.requirements.accumulation import Cause
from rse_solver.requirements.plasmons import PlasmonRequirements
from rse_solver.requirements.resolution import Requirements
from rse_solver.requirements.search_regions import MIN_K_FRACTION, SearchRegion
from rse_solver.support import canvas
from rse_solver.support.arrays import Array

# For each kind of accumulation region, these sentences give the cause and a remedy.
_EXPLANATIONS = {
    Cause.SURFACE: (
        "There, eps is close to minus the permittivity of the surroundings, so infinitely many "
        "plasmons of high order accumulate. Only some that converged are listed. Use scatter to "
        "get the response of all of them."
    ),
    Cause.EDGE: (
        "There, a sharp edge, tip or point of contact has a continuum of plasmons instead of "
        "discrete modes. Use a smooth shape such as a Spheroid, leave a gap at the contact, or "
        "use scatter."
    ),
    Cause.POLE: (
        "There, the refractive index diverges at a pole of eps, so infinitely many modes "
        "accumulate. Use scatter to get their combined response."
    ),
    Cause.HYPERBOLIC: (
        "There, a material is hyperbolic or too anisotropic. It supports arbitrarily short waves, "
        "so no basis converges."
    ),
    Cause.MEDIUM: (
        "There, the medium is too dispersive, because of a strong absorption line. Describe the "
        "absorbing material as a shell around the body instead."
    ),
    Cause.STACK: (
        "There, the bare substrate has a resonance, such as a Fabry-Perot mode of its layers, a "
        "surface plasmon or an absorption line, and no mode of lower Q can be separated from it. "
        "Use scatter, which needs no modes, or give a very thick layer as the half space below."
    ),
    Cause.FIT: (
        "There, the fit to a measured material has poles, so the data do not determine eps. "
        "Raise min_q, narrow the range, or describe the material by a Dispersive model."
    ),
}
# Excluded points that are further apart than this in ln Re k are described as separate ranges.
_GAP_BETWEEN_RANGES = 0.02
_MAX_RANGES = 3  # If there are more ranges than this, they are described as one.
# The boundary of an excluded area is found by these relative steps outwards from its last point.
_OUTWARD_STEPS = np.geomspace(1e-4, 0.1, 60)
# If an excluded area extends up to this Q, it is described as excluded for every Q.
_HIGHEST_STATED_Q = 1e3
# Modes down to this fraction of min_q are named in the note, because the user may have wanted them.
NEAR_MIN_Q = 0.5
_MAX_NAMED_MODES = 3  # The note names at most this many modes, and counts the others.
# A dielectric body has no sharp mode if it is less than this many internal wavelengths across.
_MIN_RESONANT_SIZE = 0.9

# A function that takes complex wave numbers, and returns a boolean mask of them.
MaskFunction = Callable[[Array], Array]


def excluded_regions_note(requirements: Requirements, labels: Labels) -> str:
    """Return the sentences that say where modes were left out, or "" if the search was complete.

    Modes are left out in accumulation regions, and for plasmons of very high l or m. With a
    dispersive material or a substrate, they are also left out near k = 0.
    """
    search_region = requirements.search_region
    assert search_region
    plasmons = requirements.plasmons or PlasmonRequirements()

    def accumulates(cause: Cause, k: Array) -> Array:
        return search_region.accumulation_masks(k)[cause]

    def has_omitted_plasmons(k: Array) -> Array:
        """Return a mask of the k at which plasmons above the highest l or m can lie."""
        smallest_lambda = accumulation.abs_lambda(search_region.resonator, k).min(axis=1)
        return smallest_lambda < plasmons.max_omitted_lambda

    sentences = []
    for cause, mask in search_region.grid_accumulation_masks.items():
        if mask.any() and (where := _describe_ranges(search_region, partial(accumulates, cause))):
            sentences.append(f"Modes are left out {where}. {_EXPLANATIONS[cause]}")
    if plasmons.max_omitted_lambda and labels.m is None:
        name = "l" if search_region.resonator.scene.spherical else "m"
        highest = highest_label(search_region.resonator, requirements)
        remedy = (
            "Use scatter to get their combined response."
            if name == "l"
            else "To find them, call solve with the argument m, once for each value."
        )
        if where := _describe_ranges(search_region, has_omitted_plasmons):
            sentences.append(f"Plasmons with {name} above {highest} are left out {where}. {remedy}")
    window = search_region.window
    if (
        not search_region.resonator.has_quadratic_eigenproblem
        and window.low < MIN_K_FRACTION * window.high
    ):
        lowest = _vacuum_k(search_region, MIN_K_FRACTION * window.high).real
        sentences.append(
            f"Modes below k = {lowest:.3g} are left out, because one search cannot cover so wide "
            "a range. To find them, call solve again with a range of lower k."
        )
    return " ".join(sentences)


def unlisted_modes_note(
    requirements: Requirements, labels: Labels, too_broad: Array, *, any_listed: bool
) -> str:
    """Return the sentences that name the modes just below min_q, or say why no mode is listed.

    `too_broad` holds the κ of the modes that lie in the range, but have a Q below min_q.
    `any_listed` says whether the result lists at least one mode.
    """
    search_region = requirements.search_region
    assert search_region
    min_q = search_region.min_q
    near_min_q = _quality_factor(search_region, too_broad) >= NEAR_MIN_Q * min_q
    borderline = too_broad[near_min_q & ~search_region.in_accumulation_region(too_broad)]
    if not borderline.size:
        return "" if any_listed else _empty_result_note(requirements, labels, too_broad)
    highest_q_first = borderline[np.argsort(-_quality_factor(search_region, borderline))]
    descriptions = dict.fromkeys(_describe_mode(search_region, k, min_q) for k in highest_q_first)
    shown = list(descriptions)[:_MAX_NAMED_MODES]
    if len(descriptions) > _MAX_NAMED_MODES:
        shown.append(f"and {len(descriptions) - _MAX_NAMED_MODES} more")
    return (
        f"Not listed, because Q is below min_q = {min_q:g}: {', '.join(shown)}. "
        "Use a lower min_q to include such modes."
    )


def _vacuum_k(search_region: SearchRegion, k: Any) -> Array:
    """Return the vacuum wave numbers, in the user's unit, for one or more scaled wave numbers."""
    return search_region.resonator.vacuum_k(np.atleast_1d(k)).reshape(np.shape(k))


def _quality_factor(search_region: SearchRegion, k: Array) -> Array:
    """Return Q = Re k / (-2 Im k) of the vacuum wave numbers, for scaled wave numbers k."""
    vacuum_k = _vacuum_k(search_region, k)
    return vacuum_k.real / (-2 * vacuum_k.imag)


def _describe_mode(search_region: SearchRegion, k: Array, min_q: float) -> str:
    """Return a phrase such as "a mode at 563 nm with Q near 4.8", for a mode below min_q.

    The numbers have few digits, because the mode may be known only from a small basis.
    """
    resonator = search_region.resonator
    vacuum_k = _vacuum_k(search_region, k).real
    wavelength = f"{float(f'{2 * np.pi / vacuum_k:.3g}'):g}"
    q = float(f"{_quality_factor(search_region, k):.2g}")
    quality = f"Q near {q:g}" if q != min_q else f"Q just under {q:g}"
    if resonator.unit:
        return f"a mode at {wavelength} {canvas.unit_symbol(resonator.unit)} with {quality}"
    return f"a mode at k = {vacuum_k:.3g} (wavelength {wavelength}) with {quality}"


def _empty_result_note(requirements: Requirements, labels: Labels, too_broad: Array) -> str:
    """Return the sentences that give the likeliest reason why a result lists no mode.

    `too_broad` holds the κ of the modes that lie in the range, but have a Q below min_q.
    """
    search_region = requirements.search_region
    assert search_region
    resonator = search_region.resonator
    window = search_region.window
    if not resonator.scene.interfaces():
        return (
            "There are no modes, because the body has the same permittivity as its surroundings, "
            "or is vanishingly thin."
        )
    no_mode = f"No mode in this range has Q >= {search_region.min_q:g}"
    if excluded_regions_note(requirements, labels):
        if search_region.in_accumulation_region(
            search_region.grid[window.contains(search_region.grid)]
        ).all():
            return "Nothing of the range remains."
        return f"The rest of the range has no mode with Q >= {search_region.min_q:g}."
    if too_broad.size:
        sharpest_k = too_broad[_quality_factor(search_region, too_broad).argmax()]
        sharpest = _describe_mode(search_region, sharpest_k, search_region.min_q)
        return f"{no_mode}. The sharpest resonance is {sharpest}. Try a lower min_q."
    across = wavelengths_across(resonator, window)
    if across < _MIN_RESONANT_SIZE and not requirements.plasmons:
        return (
            f"The body is at most {across:.2g} wavelengths across, measured inside the material, "
            "but a dielectric body needs about one wavelength to resonate. Check the unit of "
            "length, the material and the range (frequency is in Hz, and k is 2π / wavelength), or "
            "try shorter wavelengths."
        )
    other_remedies = (
        " or a lower min_q" if labels == Labels() else ", a lower min_q, or another m or parity"
    )
    return f"{no_mode}. Try a wider range{other_remedies}."


def _describe_ranges(search_region: SearchRegion, is_excluded: MaskFunction) -> str:
    """Return a phrase such as "from 500 to 520 nm" for the parts of the window that are excluded.

    The phrase is empty if `is_excluded` holds at no grid point inside the window.
    """
    grid = search_region.grid
    k = np.sort(grid[search_region.window.contains(grid) & is_excluded(grid)])
    groups = np.split(k, np.flatnonzero(np.diff(np.log(k.real)) > _GAP_BETWEEN_RANGES) + 1)
    if len(groups) > _MAX_RANGES:
        groups = [k]
    return ", and ".join(
        _describe_range(search_region, group, is_excluded) for group in groups if group.size
    )


def _describe_range(search_region: SearchRegion, k: Array, is_excluded: MaskFunction) -> str:
    """Return a phrase such as "from 500 to 520 nm with Q below 12" for one excluded area.

    `k` holds the grid points of the area, sorted by Re k. From the outermost of them, the function
    steps to lower Re k, to higher Re k and to higher Q, until `is_excluded` becomes false.
    """
    resonator = search_region.resonator
    boundary_points = []
    for point, outward in ((k[0], -1), (k[-1], 1), (k[(k.imag / k.real).argmax()], 1j)):
        line = point + outward * point.real * _OUTWARD_STEPS
        boundary_points.append(line[np.append(~is_excluded(line[:-1]), True).argmax()])
    *end_points, high_q_point = boundary_points
    # A dispersive medium can change the order of the points, so all of them are converted.
    real_k = _vacuum_k(search_region, np.append(k, end_points)).real
    window = search_region.window
    if requested := window.requested:
        limits = np.array([requested.low, requested.high])
    else:
        limits = _vacuum_k(search_region, np.array([window.low, window.high]))
    low, high = np.clip([real_k.min(), real_k.max()], *limits)
    high_q_point = _vacuum_k(search_region, high_q_point)
    phrase = f"from k = {low:.4g} to {high:.4g}"
    if resonator.unit:
        short, long = (float(f"{2 * np.pi / end:.4g}") for end in (high, low))
        phrase = f"from {short:g} to {long:g} {canvas.unit_symbol(resonator.unit)}"
    depth = -high_q_point.imag / high_q_point.real  # This equals 1 / (2Q).
    return f"{phrase} with Q below {0.5 / depth:.3g}" if depth > 0.5 / _HIGHEST_STATED_Q else phrase
