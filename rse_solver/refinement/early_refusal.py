"""Refuse a call that is far beyond the limits, before the slow steps that only prepare it.

The usual estimate of the cost needs the interfaces of the composed bodies and, for a nearly
homogeneous sphere, its resonances. Finding either can take a minute. The functions here find a
rough lower bound on the cost without them. `check_solve` and `check_scatter` use a sketch, which is
a resonator whose faces are only sampled. `check_large_sphere` samples a few values of l.
"""

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from rse_solver.basis.symmetry import Labels
from rse_solver.cost import block_cost
from rse_solver.cost.operator_cost import Cost
from rse_solver.incident import wave_basis
from rse_solver.incident.sources import SpectrumRequest
from rse_solver.materials import isotropic
from rse_solver.materials.constant import Constant
from rse_solver.materials.substrates import Layers
from rse_solver.model.resonator import Resonator
from rse_solver.operators.problem import Window
from rse_solver.operators.radiation import highest_multipole
from rse_solver.refinement import loop
from rse_solver.refinement.convergence import third_bases
from rse_solver.refinement.first_bases import first_bases
from rse_solver.refinement.limits import Limits
from rse_solver.requirements import resolution, weyl
from rse_solver.requirements.resolution import Requirements
from rse_solver.requirements.search_regions import MAX_DRIFT, SearchRegion
from rse_solver.support.arrays import Array

# These estimates can be a little too high, so a call is refused only if it exceeds a limit by this
# factor.
_MARGIN = 1.2
# Every `tol` asks for at least about this many digits of the multipole series.
_FEWEST_DIGITS = 1
# Modes near a pole of eps are not searched for, so a large |eps| there must not count. The least
# |eps| is therefore taken from a few samples, between this fraction of the highest k and that k.
_SAMPLED_FROM = 0.9
_EPS_SAMPLES = 3

# If a sphere's resonances are found in less than this time, no early check is needed.
_QUICK_SECONDS = 0.5
# Above this ratio l / κ, the modes of a large sphere are trapped by total internal reflection, and
# have a Q above _TRAPPED_Q.
_TRAPPED_L_PER_K = 1.1
_TRAPPED_Q = 1e6
# Above this κ no block is sampled, because even listing its 2l + 1 members is slow.
_MAX_SAMPLED_K = 2e4
# This many values of l represent all the trapped modes.
_SAMPLED_DEGREES = 10


def check_solve(
    sketch: Resonator,
    ends: Array,
    min_q: float,
    labels: Labels,
    tol: float,
    max_seconds: float,
    executor: Executor | None,
) -> None:
    """Raise `TooLarge` or `MemoryError` if a call of `solve` would clearly exceed the limits.

    `sketch` is the approximate resonator, and `ends` holds the vacuum wave numbers at the two ends
    of the range, in the user's units.
    """
    try:
        labels = labels.checked(sketch.scene)
    except ValueError:  # Only the exact scene can tell that the body lacks the symmetry.
        return
    samples = np.linspace(max(ends.min(), _SAMPLED_FROM * ends.max()), ends.max(), _EPS_SAMPLES)
    resonator = _with_constant_materials(sketch, samples)
    low, high = sorted(resonator.scaled_k(ends).tolist())
    window = Window.from_bounds(low, high, min_q)
    search_region = SearchRegion(resonator, window, MAX_DRIFT)
    requirements = Requirements(
        window, window.max_abs_k, resonator.constant_eps, plasmons=None, search_region=search_region
    )
    limits = Limits(requirements, tol, max_seconds, executor)
    loop.require_within_limits(resonator, labels, limits, margin=_MARGIN)


def check_scatter(
    sketch: Resonator,
    vacuum_k: Array,
    direction: tuple[float, ...] | None,
    tol: float,
    max_seconds: float,
    executor: Executor | None,
) -> None:
    """Raise `TooLarge` or `MemoryError` if a call of `scatter` would clearly exceed the limits.

    `sketch` is the approximate resonator, and `vacuum_k` holds the vacuum wave numbers of the
    spectrum, in the user's units.
    """
    resonator = _with_constant_materials(sketch, vacuum_k[[vacuum_k.argmax()]])
    k = resonator.scaled_k(vacuum_k)
    l_max = highest_multipole(resonator.max_ambient_index(k) * float(k.max()), _FEWEST_DIGITS)
    request = SpectrumRequest(k, l_max, direction)
    requirements = resolution.scattering_requirements(resonator, request)
    labels = wave_basis.excited_labels(resonator, direction) if direction else Labels()
    limits = Limits(requirements, tol, max_seconds, executor)
    loop.require_within_limits(resonator, labels, limits, margin=_MARGIN)


def check_large_sphere(resonator: Resonator, labels: Labels, limits: Limits) -> None:
    """Raise if the modes of a large, nearly homogeneous sphere would exceed the limits.

    The cost is that of finding the sphere's resonances, plus that of solving the blocks of its
    whispering-gallery modes, which is estimated from a few values of l.
    """
    requirements = limits.requirements
    window = requirements.window
    index = float(abs(requirements.eps[1])) ** 0.5
    total = block_cost.sphere_roots(index**2, window)
    if total.seconds < _QUICK_SECONDS:
        return
    lowest_l = max(_TRAPPED_L_PER_K * window.high, labels.m or 0)
    l_step = (index * window.high - lowest_l) / _SAMPLED_DEGREES
    if l_step > 0 and window.min_q <= _TRAPPED_Q and window.high <= _MAX_SAMPLED_K:
        for sample in range(_SAMPLED_DEGREES):
            one_l = replace(labels, l=int(lowest_l + (sample + 0.5) * l_step) + 1)
            for bases in first_bases(resonator, one_l, requirements, boost=1):
                cost = block_cost.first_step(third_bases(bases), requirements)
                # The sample represents `l_step` blocks, but only those with a mode are solved.
                block_count = l_step * min(weyl.mode_count(bases.problem, requirements, 0), 1)
                seconds = total.seconds + block_count * cost.seconds
                total = Cost(max(total.memory, cost.memory), seconds)
    if exceeded := limits.first_excess([total], _MARGIN * limits.max_seconds):
        limits.refuse(resonator, exceeded, total, can_choose_m=False)


def _with_constant_materials(sketch: Resonator, vacuum_k: Array) -> Resonator:
    """Return the sketch with each material replaced by a constant: its least |eps| at these k.

    An anisotropic or graded material is represented by its value of largest modulus at each k.
    Constant materials need no fits and no analysis of plasmons, and give a lower bound on the cost.
    For the same reason the medium loses its loss, and a general substrate becomes a ground plane.
    """
    medium = abs(isotropic.permittivities([sketch.medium], vacuum_k, sketch.unit)).min().item()
    substrate = Layers([], "pec") if sketch.has_general_substrate else sketch.substrate
    sketch = replace(
        sketch, materials=(Constant(medium), *sketch.materials[1:]), substrate=substrate
    )
    samples = medium * np.array([sketch.largest_eps_near(k)[1:] for k in sketch.scaled_k(vacuum_k)])
    least = np.take_along_axis(samples, abs(samples).argmin(axis=0)[None], axis=0)[0]
    constants = (Constant(eps if eps.imag else eps.real) for eps in least.astype(complex).tolist())
    return replace(sketch, materials=(sketch.materials[0], *constants))
