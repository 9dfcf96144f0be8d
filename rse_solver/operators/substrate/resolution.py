"""How finely a substrate's reflection is resolved in one basis, and the error that this leaves.

Every limit here tightens as the cut-off grows. So the changes between bases, from which errors are
estimated, include the effect of these limits.
"""

import numpy as np

from rse_solver.basis.channels import Basis
from rse_solver.model.resonator import Resonator
from rse_solver.operators.problem import Problem, Window
from rse_solver.operators.substrate import sommerfeld_path, window_region
from rse_solver.operators.substrate.bounding_cylinder import CylinderPolynomials
from rse_solver.operators.substrate.frequency_samples import FrequencyDomain
from rse_solver.operators.substrate.images import ImageSeries, Samples
from rse_solver.operators.substrate.mode_domain import mode_domain
from rse_solver.operators.substrate.spectrum_domain import spectrum_domain
from rse_solver.support.arrays import Array
from rse_solver.support.memo import shared

# The degree of the polynomial fields is this multiple of the highest wave number in the body, plus
# a multiple of the cut-off.
_DEGREE_PER_WAVE_NUMBER = 0.6
# The multiple of the cut-off in that degree, by the dimension of the block. The degree must grow
# with every basis, or the error estimates would miss what the polynomials omit. In three dimensions
# a lower degree is enough, because the mesh has a larger error.
_DEGREE_PER_KMAX = {2: 0.22, 3: 0.14}
# A plasmon in the gap between a metal and a mirror has its field in a small spot, and needs more.
_DEGREE_PER_KMAX_WITH_GAP_PLASMONS = {2: 0.45, 3: 0.25}
# A constant that is added to the degree of the polynomial fields.
_SPARE_DEGREES = 2
# A metal reflects the fine detail of the field far more strongly than a dielectric, and needs more.
_SPARE_DEGREES_ON_METAL = 3
# The degree is limited to this multiple of the cut-off, because the large wave number in a metal is
# no measure of how quickly its field varies.
_MAX_DEGREE_PER_KMAX = 0.55
# A block has no polynomial of a degree below its azimuthal number m. So the degree exceeds m by at
# least this multiple of the cut-off.
_DEGREES_ABOVE_M_PER_KMAX = 0.15
# A plasmon of the substrate counts as a wave in the body of this multiple of its wave number,
# because no image represents it.
_WAVE_NUMBER_PER_PLASMON = 1.5
# The Sommerfeld integral extends at least to this multiple of the degree. A face that lies on the
# substrate needs beams whose q is higher than the degree of the polynomials.
_MAX_Q_PER_DEGREE = 2.5
# The integral also extends to this multiple of the last singularity, where beams begin to decay.
MAX_Q_PER_BRANCH_POINT = 1.6
# The waves in a buried layer need no resolution if they decay by this exponent on their way to the
# surface and back.
_DECAY_OF_BURIED_WAVES = 3

# In a dielectric with a larger eps, relative to the medium, the waves are too short for any basis.
_MAX_DIELECTRIC_EPS = 1000
_ROUNDING = 1e-12

# Fields whose contribution to C / k² is below this multiple of |β| / max_q³ are omitted, where β is
# the largest image factor. The value depends on the dimension of the block.
_FIELD_THRESHOLD = {2: 0.1, 3: 0.5}
# The interpolation ends when its terms in C / k² fall below this multiple of |β| / max_q³.
_INTERPOLATION_THRESHOLD = 0.02
# The omitted fields shift the κ of a mode, relatively, by at most this multiple of their threshold.
_SHIFT_OVER_THRESHOLD = 1.6

# The image charges are fitted to this number divided by kmax⁴, by the dimension of the block. The
# charge patterns on which they act are kept down to the same strength.
_IMAGE_TOL = {2: 20, 3: 40}
# The error of the fit shifts the κ of a mode, relatively, by at most this multiple of itself.
_SHIFT_OVER_IMAGE_ERROR = 0.5


def frequency_domain(problem: Problem) -> FrequencyDomain:
    """Return the domain in which a problem needs the reflection of its substrate."""
    if problem.real_k:
        return spectrum_domain(problem.resonator, problem.real_k)
    assert problem.substrate_window
    return mode_domain(problem.resonator, problem.substrate_window)


def require_usable_substrate(resonator: Resonator, k: Array) -> None:
    """Raise a ValueError if the substrate is too dense, or reflects without bound, at any k."""
    if not resonator.substrate:
        return
    stack = resonator.stack(k)
    if np.any(stack.eps[:, :-1] == -stack.eps[:, 1:]):
        raise ValueError(
            "the permittivities on the two sides of an interface of the substrate are exactly "
            "opposite, so it has an undamped surface plasmon at every frequency: give the metal "
            "some loss"
        )
    squared_index = abs(sommerfeld_path.near_axis_wave_numbers(stack) / stack.k[:, None]) ** 2
    if squared_index.max() > _MAX_DIELECTRIC_EPS * (1 + _ROUNDING):
        raise ValueError(
            f"the eps of a dielectric in the substrate can be at most {_MAX_DIELECTRIC_EPS} times "
            'the eps of the medium: for a conductor, use a negative or imaginary eps, or "pec"'
        )


@shared(4)
def highest_index(resonator: Resonator, window: Window) -> float:
    """Return the largest relative index of the medium and of any dielectric in the substrate."""
    stack = resonator.stack(window_region.upper_edge(window))
    return float((sommerfeld_path.near_axis_wave_numbers(stack) / stack.k[:, None]).real.max())


@shared(4)
def surface_wave_number(resonator: Resonator, window: Window) -> float:
    """Return the largest wave number along the surface with which a substrate acts on the body."""
    if not resonator.substrate:
        return 0.0
    stack = resonator.stack(window_region.upper_edge(window))
    wave_numbers = sommerfeld_path.near_axis_wave_numbers(stack)[:, 1:].real
    reaches_surface = -2 * wave_numbers * stack.interface_z < _DECAY_OF_BURIED_WAVES
    index = np.max(wave_numbers * reaches_surface / stack.k.real[:, None])
    return max(float(index) * window.max_abs_k, _plasmon_wave_number(resonator, window))


def _plasmon_wave_number(resonator: Resonator, window: Window) -> float:
    """Return the wave number that the polynomials must resolve for the substrate's plasmons."""
    return _WAVE_NUMBER_PER_PLASMON * window_region.surface_plasmons(resonator, window).coupled


def polynomial_degree(problem: Problem, refinement: float = 1) -> int:
    """Return the degree of the polynomial fields that approximate the reflected beams.

    The degree grows with the wave number in the body, with the cut-off and with the azimuthal
    number m, and never exceeds the cut-off. A `refinement` above 1 raises the degree by about that
    factor.
    """
    window = problem.substrate_window
    assert window
    ends = max(window.low, window_region.LOWEST_K_FRACTION * window.high), window.high
    eps = np.array([problem.resonator.largest_eps_near(k) for k in ends])
    highest_k = max(
        *(ends * abs(eps).max(axis=1) ** 0.5), _plasmon_wave_number(problem.resonator, window)
    )
    estimate = _DEGREE_PER_WAVE_NUMBER * highest_k
    has_gap_plasmons = problem.resonator.has_general_substrate and eps.real.min() < 0
    per_kmax = _DEGREE_PER_KMAX_WITH_GAP_PLASMONS if has_gap_plasmons else _DEGREE_PER_KMAX
    estimate += per_kmax[problem.block.dimension] * problem.kmax
    estimate = min(estimate, _MAX_DEGREE_PER_KMAX * problem.kmax)
    estimate = max(estimate, (problem.block.m or 0) + _DEGREES_ABOVE_M_PER_KMAX * problem.kmax)
    on_metal = problem.has_plasmons and problem.resonator.has_general_substrate
    spare = _SPARE_DEGREES + _SPARE_DEGREES_ON_METAL * on_metal
    return int(min(refinement * estimate + spare, problem.kmax))


def polynomial_fields(
    problem: Problem, full_basis: Basis, refinement: float = 1
) -> CylinderPolynomials:
    """Return the polynomial fields that approximate the reflected beams for this problem.

    Their l is limited to the highest l of `full_basis`, because the quadrature grid of that basis
    must integrate them. A `refinement` above 1 raises their degree.
    """
    resonator, window = problem.resonator, problem.substrate_window
    assert window
    max_degree = polynomial_degree(problem, refinement)
    last_singularity = max(
        highest_index(resonator, window) * window.max_abs_k,
        window_region.surface_plasmons(resonator, window).largest,
    )
    max_q = max(_MAX_Q_PER_DEGREE * max_degree, MAX_Q_PER_BRANCH_POINT * last_singularity)
    l_max = min(max_degree, int(full_basis.l.max()))
    return CylinderPolynomials(problem.scene, problem.block, max_degree, l_max, max_q)


@shared(4)
def _contrast(resonator: Resonator, window: Window) -> float:
    """Return the largest image factor |β| of any material of the substrate, but at most 1."""
    stack = resonator.stack(window_region.upper_edge(window))
    if stack.grounded:
        return 1.0
    return float(np.max(abs(stack.eps - 1) / np.maximum(abs(stack.eps + 1), abs(stack.eps - 1))))


def thresholds(problem: Problem, max_q: float) -> tuple[float, float]:
    """Return the sizes in C / k² below which fields and interpolation terms are omitted."""
    assert problem.substrate_window
    scale = _contrast(problem.resonator, problem.substrate_window) / max_q**3
    return _FIELD_THRESHOLD[problem.block.dimension] * scale, _INTERPOLATION_THRESHOLD * scale


def image_tolerance(problem: Problem) -> float:
    """Return the error to which image charges represent the electrostatics of the substrate."""
    return _IMAGE_TOL[problem.block.dimension] / problem.kmax**4


def image_samples(problem: Problem, degree: float) -> Samples:
    """Return the q at which images are fitted, if polynomials of this degree represent the rest."""
    assert problem.substrate_window
    plasmons = window_region.surface_plasmons(problem.resonator, problem.substrate_window)
    return Samples.beyond(degree, problem.scene.substrate_gap, plasmons.largest)


def image_series(problem: Problem) -> ImageSeries:
    """Return the image charges that represent the electrostatics of the substrate in this basis."""
    samples = image_samples(problem, polynomial_degree(problem))
    k = frequency_domain(problem).samples.k
    tol = image_tolerance(problem)
    return ImageSeries.fit(problem.resonator, problem.image_factor, k, samples, tol)


def truncation_error(problem: Problem, k: Array) -> Array:
    """Return the largest relative error that the truncated reflection can give modes at these κ.

    The result is 0 if there is no substrate.
    """
    if not problem.resonator.substrate:
        return np.zeros(k.size)
    field_threshold, _ = thresholds(problem, _MAX_Q_PER_DEGREE * polynomial_degree(problem))
    error = np.full(k.size, _SHIFT_OVER_THRESHOLD * field_threshold)
    if problem.resonator.has_plain_substrate:
        return error
    return error + _SHIFT_OVER_IMAGE_ERROR * image_series(problem).fit_error(k)
