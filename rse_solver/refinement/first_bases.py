"""The basis sphere, the symmetry blocks and the first cut-offs of `solve` and `scatter`.

Too small a first basis misses modes, and too large a basis wastes time. The constants were fitted
so that, on the reference bodies of revolution, the modes move by much less than `MAX_DRIFT` (3%)
from the small basis to the large one. `python -m benchmarks.calibrate drift` shows those shifts.

Wave numbers and cut-offs are in units of 1 / (basis radius).
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rse_solver.basis import roots
from rse_solver.basis.symmetry import Labels
from rse_solver.cost import small_basis_cost
from rse_solver.model.resonator import Resonator
from rse_solver.operators.problem import Problem
from rse_solver.operators.substrate import resolution
from rse_solver.requirements.plasmons import PlasmonRequirements
from rse_solver.requirements.resolution import Requirements
from rse_solver.two_level.bases import Bases, SmallBasisMethod
from rse_solver.two_level.taper import Taper

# The small cut-off is factor * K + offset, where K is the highest wave number in the body, the
# basis sphere or the substrate. A stronger perturbation mixes more distant states into a mode, so
# the factor and the offset grow linearly with its strength. The strength is the root mean square of
# Δeps / eps over the basis sphere, but at most _MAX_STRENGTH.
_MAX_STRENGTH = 0.7
_FACTOR = 1.05
_FACTOR_PER_STRENGTH = 0.9
_OFFSET = 2
_OFFSET_PER_STRENGTH = 6
# The blocks of concentric spheres are so small that they get this more generous factor and offset.
_SPHERE_FACTOR = 2
_SPHERE_OFFSET = 10
# For a large sphere, the generous cut-off may exceed the usual cut-off by at most this much.
_MAX_SPHERE_EXCESS = 40
# Without rotational symmetry, the diagonalisation costs as kmax⁹, so the small cut-off is reduced.
_REDUCTION_IN_3D = 0.85

# The first large cut-off is at least this multiple of the small one, so that it adds states.
_LARGE_OVER_SMALL = 1.15
# In the large basis, |nκ| / kmax is at most this value, which is well below the start of the taper.
_MAX_MODE_OVER_CUT_OFF = 0.46

# A scattered multipole of order l, or a plasmon with that l or m, needs states of that order. So
# the small and the large cut-off are at least factor * l + offset, with these (factor, offset).
_CUT_OFFS_FOR_MULTIPOLE = (1.2, 5), (1.4, 6)

# Retardation shifts a plasmon through the states near its wave number along the interface. In a
# basis far below that wave number, the result would not change when the basis grows, and so no
# error would be reported. The large cut-off is therefore at least this fraction of that wave
# number.
_MIN_CUT_OFF_OVER_PLASMON = 0.9
# The plasmons of a body of revolution always need four bases or more. So the first basis is
# skipped, by multiplying the large cut-off by the ratio of one refinement step.
_SKIPPED_STEP = 1.28
# The boundary mesh for plasmons is at least this many times finer than the basis. The key is the
# dimension of the block.
_PLASMON_MESH_FACTOR = {1: 1.0, 2: 1.0, 3: 1.5}

# The bounds on eps of the basis sphere. A sphere of low eps has many leaky states, and the search
# for its roots is tested within these bounds.
_LOWEST_EPS = 2
_LOWEST_EPS_FOR_SPHERES = 1.5
_HIGHEST_EPS = 100

# Choosing the method for a small basis takes a millisecond. If the highest l or m reaches this
# value, neighbouring blocks share one choice, so that there are at most about 200 choices.
_MAX_CHOICES = 100


def first_bases(
    resonator: Resonator, labels: Labels, requirements: Requirements, *, boost: float
) -> Iterator[Bases]:
    """Yield the first bases of each block that can hold a wanted mode or scatter the light.

    Only blocks with the given `labels` are included. `boost` multiplies the small cut-off, and the
    large cut-off grows with it as far as necessary.
    """
    scene = resonator.scene
    if not scene.interfaces() or requirements.nothing_to_find:
        return
    spectrum = requirements.spectrum
    plasmons = requirements.plasmons or PlasmonRequirements()
    basis_eps = _basis_eps(resonator, requirements)
    small_cut_off, large_cut_off = _cut_offs(resonator, basis_eps, requirements, boost)
    required_mesh_factor = round(plasmons.mesh_kmax / small_cut_off, 1)
    mesh_factor = max(_PLASMON_MESH_FACTOR[scene.dimension], required_mesh_factor)
    max_label = spectrum.l_max if spectrum else highest_label(resonator, requirements)
    # A requested m above the highest label has no mode, unless plasmons of high m were omitted.
    if (labels.m or 0) > max_label and not plasmons.max_omitted_lambda:
        return
    method = SmallBasisMethod.DIAGONALISED
    few_blocks = scene.dimension == 3 or (scene.dimension == 2 and labels.m is not None)
    blocks_per_choice = 1 if few_blocks else 1 + max_label // _MAX_CHOICES
    for number, block in enumerate(labels.blocks(scene, max_label)):
        cut_offs = np.array([boost * small_cut_off, large_cut_off])
        plasmon_order = (block.l or block.m or 0) if requirements.plasmons else 0
        multipole = spectrum.l_max if spectrum else plasmon_order
        if multipole > 0:
            needed = [np.polyval(line, multipole) for line in _CUT_OFFS_FOR_MULTIPOLE]
            cut_offs = np.maximum(cut_offs, np.multiply(boost, needed))
        kmax_small, kmax = (round(float(cut_off), 1) for cut_off in cut_offs)
        problem = Problem(resonator, block, basis_eps, kmax, "surface", weight=Taper())
        if requirements.plasmons:
            problem = replace(problem, has_plasmons=True, mesh_factor=mesh_factor)
        if resonator.substrate:
            problem = replace(
                problem, substrate_window=requirements.window, real_k=requirements.real_k
            )
        bases = Bases(
            problem,
            kmax_small,
            search_region=requirements.search_region,
            max_abs_k=requirements.max_abs_k,
            has_unlocated_lines=requirements.has_unlocated_lines,
        )
        if number % blocks_per_choice == 0:
            method = small_basis_cost.quickest_method(bases, requirements)
        if method is SmallBasisMethod.CONDENSED and spectrum:
            # A larger condensed basis costs little, and saves iterations.
            bases = replace(bases, kmax_small=round(kmax / _LARGE_OVER_SMALL, 1))
        search_region = None if method is SmallBasisMethod.DIAGONALISED else bases.search_region
        yield replace(bases, method=method, search_region=search_region)


def highest_label(resonator: Resonator, requirements: Requirements) -> int:
    """Return the highest l or m for which modes are searched for in the window.

    It is the largest of three orders: of a whispering-gallery mode at the body's widest radius, of
    the last leaky mode, and of a plasmon. Plasmons of still higher order may exist.
    """
    scene = resonator.scene
    radius = scene.max_distance(np.array([1.0, 0, 0])) if scene.axisymmetric else 1
    index = abs(requirements.eps[requirements.eps.real > 0]).max() ** 0.5
    trapped = requirements.max_abs_k * index * radius
    leaky = roots.L_PER_LEAKY_K * requirements.max_abs_k
    plasmons = requirements.plasmons or PlasmonRequirements()
    return int(max(trapped, leaky, plasmons.max_l_or_m + plasmons.surface_wave_number * radius)) + 1


def _basis_eps(resonator: Resonator, requirements: Requirements) -> float:
    """Return the permittivity of the basis sphere, relative to the medium.

    The material that fills the most volume gives the weakest perturbation, so its Re eps is used.
    But the result is at least half of the largest |eps|, and lies within the tested bounds.

    With a metal body, the result is the lower bound. A plasmon of high l needs the sphere's leaky
    states near k = l, and the lower eps is, the lower is the cut-off on |nk| that includes them.
    """
    lowest = _LOWEST_EPS_FOR_SPHERES if resonator.scene.spherical else _LOWEST_EPS
    eps = requirements.eps
    metal_is_substrate = resonator.has_general_substrate and eps.real.min() > 0
    if requirements.plasmons and not metal_is_substrate:
        return lowest
    region_volumes = (eps != 1) * resonator.scene.volume_fractions
    material_volumes = (eps.real[:, None] == eps.real) @ region_volumes
    commonest = eps.real[material_volumes.argmax()]
    return float(np.clip(max(commonest, abs(eps).max() / 2), lowest, _HIGHEST_EPS))


def _cut_offs(
    resonator: Resonator, basis_eps: float, requirements: Requirements, boost: float
) -> tuple[float, float]:
    """Return the cut-offs of the small basis and of the first large basis.

    The caller must still multiply the small cut-off by `boost`. The large cut-off already allows
    for that factor.
    """
    small = max(
        _small_cut_off(resonator, basis_eps, requirements),
        _grading_cut_off(resonator, requirements),
    )
    below_taper = requirements.max_abs_k * basis_eps**0.5 / _MAX_MODE_OVER_CUT_OFF
    large = max(_LARGE_OVER_SMALL * boost * small, below_taper)
    plasmons = requirements.plasmons or PlasmonRequirements()
    if plasmons.finest_wave_number and resonator.scene.dimension == 2:
        large *= _SKIPPED_STEP
    large = max(large, _MIN_CUT_OFF_OVER_PLASMON * plasmons.finest_wave_number)
    return small * (1 if resonator.scene.axisymmetric else _REDUCTION_IN_3D), large


def _small_cut_off(resonator: Resonator, basis_eps: float, requirements: Requirements) -> float:
    """Return the empirical cut-off that should keep the drift of each mode below `MAX_DRIFT`."""
    highest_eps = max(basis_eps, abs(requirements.eps).max())
    # The window of a spectrum extends to complex k, but only its real k are needed here.
    to_needed_k = requirements.max_abs_k / requirements.window.max_abs_k
    on_substrate = to_needed_k * resolution.surface_wave_number(resonator, requirements.window)
    wave_number = max(requirements.max_abs_k * highest_eps**0.5, on_substrate)
    if requirements.plasmons:
        wave_number = max(wave_number, requirements.plasmons.surface_wave_number)
    relative_perturbation = abs(requirements.eps / basis_eps - 1)
    mean_square = float(resonator.scene.volume_fractions @ relative_perturbation**2)
    strength = min(_MAX_STRENGTH, mean_square**0.5)
    factor = _FACTOR + _FACTOR_PER_STRENGTH * strength
    cut_off = wave_number * factor + _OFFSET + _OFFSET_PER_STRENGTH * strength
    if resonator.scene.spherical:
        return min(_SPHERE_FACTOR * wave_number + _SPHERE_OFFSET, cut_off + _MAX_SPHERE_EXCESS)
    return cut_off


def _grading_cut_off(resonator: Resonator, requirements: Requirements) -> float:
    """Return the cut-off that resolves a mode modulated by the finest variation of a graded eps.

    It is the sum of the wave numbers of the mode and of the variation. Below this cut-off, the
    result would not change when the basis grows, and so no error would be reported.
    """
    graded_materials = resonator.graded_regions.values()
    finest = max((graded.profile.max_wave_number for graded in graded_materials), default=0)
    k_in_body = requirements.max_abs_k * abs(requirements.eps).max() ** 0.5
    return finest * resonator.scene.radius + k_in_body
