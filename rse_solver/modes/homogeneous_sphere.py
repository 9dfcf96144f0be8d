"""Shortcuts for a homogeneous sphere (docs/beyond.md, "A plain sphere").

A homogeneous, lossless sphere is itself a basis sphere. Nothing perturbs it, so its modes are the
resonant states: the roots of the secular equation of Mie theory. With a little loss or dispersion,
the modes stay close to those roots, so most symmetry blocks need not be solved.

A *series* is the set of states with one l and one polarisation. Wave numbers are in units of
1 / (radius of the sphere).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rse_solver.basis import roots
from rse_solver.basis.roots import RootsBySeries
from rse_solver.model.resonator import Resonator
from rse_solver.modes.block_solution import LOWEST_Q
from rse_solver.operators.problem import Window
from rse_solver.operators.wave_number_matrix import WaveNumberMatrix, normalise_modes
from rse_solver.requirements.search_regions import SearchRegion
from rse_solver.results.block_modes import BlockModes
from rse_solver.results.modes import ModeErrors
from rse_solver.support.arrays import Array
from rse_solver.two_level import taper

# The relative error that is reported for a root. It is generous, because Newton's method leaves
# only a few units of rounding error.
_ROOT_ERROR = 1e-10
# The error that is reported for Im k of a root, relative to Im k itself, however small that is.
_ROOT_IM_ERROR = 1e-6

_MIN_EPS, _MAX_EPS = 1.05, 100  # The root finder is tested for permittivities between these.
# To explain an empty result, modes below min_q are searched for down to about this -Im k.
_MAX_DEPTH = 5

# A sphere counts as nearly lossless and non-dispersive if its eps differs from a real constant by
# at most this relative amount.
_MAX_EPS_DEVIATION = 0.02
# A deviation of eps shifts a mode, in relative terms, by at most this multiple of the deviation.
# That is twice the first-order shift.
_MAX_SHIFT_PER_DEVIATION = 1.0
# A small deviation of eps is assumed to raise a mode's Q by at most this factor.
_MAX_Q_INCREASE = 100
# The deviation of eps is measured up to this relative distance beyond the window.
_WINDOW_MARGIN = 0.005


def _is_homogeneous_sphere(resonator: Resonator) -> bool:
    """Return whether the resonator is one solid sphere of a uniform, isotropic material."""
    scene = resonator.scene
    uniform = not (resonator.anisotropic_regions or resonator.graded_regions)
    return uniform and scene.spherical and scene.region_count == 2 and len(scene.interfaces()) == 1


def eps_if_exactly_solvable(resonator: Resonator) -> float | None:
    """Return the relative eps of a sphere whose modes are the resonant states, or else None.

    The resonator must be a homogeneous sphere with a constant, real eps in the tested range.
    """
    if (
        _is_homogeneous_sphere(resonator)
        and resonator.has_quadratic_eigenproblem
        and resonator.lossless
        and not resonator.constant_divisor.imag
    ):
        eps = float(resonator.constant_eps[1])
        return eps if _MIN_EPS <= eps <= _MAX_EPS else None
    return None


def states_in_window(eps: float, window: Window) -> RootsBySeries:
    """Return the wave numbers of the sphere's states in the window, by (l, polarisation).

    A series that has no state in the window is omitted.
    """
    depth = 0.5 * window.high / window.min_q  # The largest -Im k in the window.
    degrees = range(1, roots.highest_l(eps, eps**0.5 * np.hypot(window.high, depth)) + 1)
    found = roots.resonances_in_rectangle(eps, window.low, window.high, depth, degrees)
    in_window = {series: k[window.contains(k) & (k.real > 0)] for series, k in found.items()}
    return {series: k for series, k in in_window.items() if k.size}


def root_errors(k: Array) -> ModeErrors:
    """Return the error estimates for roots of the secular equation, which have no fit error."""
    return ModeErrors(_ROOT_ERROR * abs(k), _ROOT_IM_ERROR * -k.imag, np.zeros(k.size))


def states_below_min_q(eps: float, window: Window) -> Array:
    """Return the wave numbers of the sphere's states in the range whose Q is below min_q.

    The search goes only to a limited -Im k, so that it costs little.
    """
    min_q = max(window.high / (2 * _MAX_DEPTH), LOWEST_Q)
    k = np.concatenate([[], *states_in_window(eps, replace(window, min_q=min_q)).values()])
    return k[~window.contains(k)]


def candidate_series(
    search_region: SearchRegion, before_search: Callable[[], None] = lambda: None
) -> RootsBySeries | None:
    """Return the only (l, polarisation) series that can have a mode in the window, if known.

    The series are known for a homogeneous sphere with little loss and dispersion and no gain, if
    min_q is at least 100 and eps lies in the tested range. They are the series in which a lossless
    sphere of the mean eps has a state near the window. The result maps each series to those states.
    In all other cases the result is None, and every block must be solved.

    `before_search` is called before the roots are computed. It may raise an error to refuse a
    sphere whose roots would take too long to find.
    """
    window = search_region.window
    if not _is_homogeneous_sphere(search_region.resonator) or window.min_q < _MAX_Q_INCREASE:
        return None
    k = np.append(search_region.grid, [window.low or window.high, window.high])
    eps = search_region.resonator.mean_eps(k[window.contains(k, _WINDOW_MARGIN * abs(k))])[:, 1]
    mean_eps = eps.real.mean()
    deviation = abs(eps / mean_eps - 1).max()
    if (
        deviation > _MAX_EPS_DEVIATION
        or not _MIN_EPS <= mean_eps <= _MAX_EPS
        or not search_region.resonator.is_passive(np.array([window.high]))
    ):
        return None
    before_search()
    slack = _MAX_SHIFT_PER_DEVIATION * deviation + _ROOT_ERROR
    low, high = window.low * (1 - slack), window.high * (1 + slack)
    return states_in_window(mean_eps, Window.from_bounds(low, high, window.min_q / _MAX_Q_INCREASE))


def cut_off(eps: float, window: Window) -> float:
    """Return the kmax of a basis in which all the states in the window lie below the taper.

    The fields of the sphere's modes are represented in this basis.
    """
    return round(eps**0.5 * window.max_abs_k / taper.START + 1, 1)


@dataclass(frozen=True, eq=False)
class SphereModes(BlockModes):
    """The modes of one block of a homogeneous sphere, each of which is a single basis state.

    The basis is built only when the coefficients are needed, for a field or for a file.
    """

    @cached_property
    def vectors(self) -> Array:
        """The normalised expansion coefficients c, with one column per mode."""
        basis = self.problem.resonant_states()
        matrix = WaveNumberMatrix.from_basis(basis, self.problem.basis_index)
        # The basis holds the real and the imaginary part of each state in consecutive rows.
        real_rows = abs(matrix.k[:, None] - self.k).argmin(axis=0)
        c = np.zeros((basis.size, self.k.size), complex)
        c[real_rows, range(self.k.size)] = 1
        c[real_rows + 1, range(self.k.size)] = 1j
        return normalise_modes(self.k, c, matrix.norm_dual(self.k, c), self.problem)
