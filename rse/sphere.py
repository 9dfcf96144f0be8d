"""The resonant states of the basis sphere, which has the radius 1 and stands in vacuum.

With the index n = √ε and the Riccati-Bessel functions J(x) = x j_l(x) and H(x) = x h_l(x), their
wave numbers are the roots of the secular function

    g(k) = contrast J'(nk) / J(nk) - H'(k) / H(k),

where the contrast is n for TE and 1 / n for TM. Newton's method finds the roots, and the argument
principle counts them a second time (docs/theory.md, "The basis sphere").
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import hankel1e, hankel2e, jve, spherical_jn

from rse import _checks
from rse._checks import Array
from rse.basis_functions import BasisFunctions, bessel_pair

POLARIZATIONS = ("TE", "TM")

# The leaky roots lie near the zeros of H, on an arc that meets the imaginary axis at |k| = 0.66 l.
_LEAKY_ONSET = 0.65  # rounded down
_ARC_END = 1.19967864  # the root of t tanh t = 1, where the parameter of that arc ends

_GUESS_SPACING = 2  # in nk; the roots near the real axis are at least π apart
_TRAPPED_LOSS = 0.01  # the first guess for -Im k of a whispering-gallery root
# While roots are missing, the guesses get denser by these factors, and are repeated at these
# further depths. TM roots dip near Brewster's angle, and those of a weak contrast leave the arc.
_ATTEMPTS = (1, [0]), (1, [0.7, 1.5]), (3, [0, 0.5, 1.5, 3]), (9, [0, 0.5, 1.5, 3])

_NEWTON_STEPS = 16
_LONGEST_STEP = 0.7  # a longer step may leap to another root
_CONVERGED = 1e-8  # the last step; the remaining error is its square
_NO_ZEROS_BELOW = -2  # Im nk below which J has no zeros, but grows steeply
_SAME_ROOT = 1e-6
_OVERFLOW = -700  # Im nk below which j_l(nk) exceeds the largest floating-point number

_MARGIN = 2  # in nk; a root this close to the circle of the count would make the phase jump
_SAMPLES_PER_RADIAN = 1.6  # of the phase along that circle, which turns by at most (n + 1) |dk|
_BYTES_PER_ROOT = 2000  # for its share of the guesses and of those samples


@dataclass(frozen=True, eq=False)
class ResonantStates(BasisFunctions):
    """Normalised resonant states, as `resonant_states` returns them.

    They solve the wave equation, Eq. (1), and have no divergence inside the sphere, Eqs. (3) and
    (5). Each state with Re k > 0 is followed by its mirror image at -k*, whose field is E*.
    """

    @property
    def k(self) -> Array:
        """The wave numbers in vacuum."""
        return self.q / np.sqrt(self.eps)

    @property
    def onset(self) -> Array:
        return abs(self.q)

    def field(self, r: Array) -> Array:
        q = abs(self.q.real) + 1j * self.q.imag
        j, j_next = bessel_pair(self.l, q, r)
        l = self.l[:, None]
        x = np.outer(q, r)
        te = np.array([j, 0 * j])
        tm = np.array([(l + 1) * j / x - j_next, np.sqrt(l * (l + 1)) * j / x])
        field = self.amplitude[:, None] * np.where(self.te[:, None], te, tm)
        return np.where(self.q.real[:, None] < 0, field.conj(), field)


def resonant_states(
    eps: float, kmax: float, *, l: int | None = None, polarization: str | None = None
) -> ResonantStates:
    """Return the normalised resonant states with abs(nk) < kmax, of the sphere of Eq. (16).

    Parameters
    ----------
    eps : float
        The permittivity of the sphere, above 1.
    kmax : float
        The cut-off.
    l : int, optional
        Only this angular momentum. By default all.
    polarization : {"TE", "TM"}, optional
        Only this polarization. By default both.

    Examples
    --------
    >>> rse.sphere.resonant_states(eps=16, kmax=4, l=1, polarization="TE").k.round(5)
    array([ 0.75378-0.02403j, -0.75378-0.02403j])
    >>> len(rse.sphere.resonant_states(eps=9, kmax=41).block(m=1, parity=+1))
    556
    """
    n = np.sqrt(_checks.above("eps", eps, 1))
    kmax = _checks.above("kmax", kmax, 0)
    _checks.choice("polarization", polarization, (*POLARIZATIONS, None))
    highest = int(kmax / min(1, _LEAKY_ONSET * n)) + 1  # a trapped state has nk > l
    _checks.memory(_BYTES_PER_ROOT * kmax * (highest if l is None else 1), f"kmax = {kmax:g}")
    degrees = range(1, highest + 1) if l is None else [_checks.integer("l", l, 1)]
    kinds = [polarization] if polarization else POLARIZATIONS
    equations = [_Secular(n, degree, kind == "TE") for degree, kind in product(degrees, kinds)]
    roots = [_roots(each, kmax / n) if each.l <= highest else np.empty(0) for each in equations]

    counts = [found.size for found in roots]
    l_of = np.repeat([each.l for each in equations], counts)
    te_of = np.repeat([each.te for each in equations], counts)
    k = np.concatenate(roots).astype(complex)
    if np.any(n * k.imag < _OVERFLOW):
        raise OverflowError("the fields of the leaky states overflow: lower eps, l or kmax")
    amplitude = _amplitude(n, l_of, te_of, k)
    states = ResonantStates(float(eps), l_of, 0 * l_of, te_of, n * k, amplitude)
    return _with_mirror_images(states).sorted()


def magnetic_fields(states: ResonantStates) -> ResonantStates:
    """Return the fields curl E / k of TE states, which a change of the permeability couples.

    Up to a sign they are iH, and they have the form of TM fields with n times the amplitude.

    Parameters
    ----------
    states : ResonantStates
        TE states only.

    Examples
    --------
    >>> states = rse.sphere.resonant_states(eps=4, kmax=8, polarization="TE")
    >>> rse.sphere.magnetic_fields(states).te.any()
    np.False_
    """
    if not states.te.all():
        raise ValueError('magnetic_fields needs TE states: pass polarization="TE"')
    amplitude = np.sqrt(states.eps) * states.amplitude
    return ResonantStates(states.eps, states.l, states.m, ~states.te, states.q, amplitude)


def _amplitude(n: float, l: Array, te: Array, k: Array) -> Array:
    """Return the normalisation constants. No product in the norm is conjugated."""
    j = spherical_jn(l, n * k)
    slope = (l + 1) / (n * k) - spherical_jn(l + 1, n * k) / j  # J' / J
    tm_factor = slope**2 + l * (l + 1) / k**2
    return 1 / (j * np.sqrt((n**2 - 1) * np.where(te, 1, tm_factor)))


def _with_mirror_images(states: ResonantStates) -> ResonantStates:
    """Return the list with each state followed by its image at -k*, unless k is imaginary."""
    rows = np.repeat(np.arange(len(states)), np.where(states.q.real > 0, 2, 1))
    doubled = states[rows]
    doubled.q.real[np.diff(rows, prepend=-1) == 0] *= -1
    return doubled


class _Secular(NamedTuple):
    """The secular function g of one l and one polarization."""

    n: float
    l: int
    te: bool

    @property
    def contrast(self) -> float:
        return self.n if self.te else 1 / self.n

    def bessels(self, k: Array) -> tuple[Array, Array, Array]:
        """Return J'/J at nk, H'/H at k, and the phase of J H. Scaling prevents an overflow."""
        x = self.n * k
        j = jve(self.l + 0.5, x)
        h = _hankel(self.l + 0.5, k)
        inner = jve(self.l - 0.5, x) / j - self.l / x
        outer = _hankel(self.l - 0.5, k) / h - self.l / k
        return inner, outer, np.angle(j) + np.angle(h) + np.angle(k) + k.real

    def newton_step(self, k: Array) -> Array:
        """Return the step of Newton's method for g J H, which has no poles."""
        inner, outer, _ = self.bessels(k)
        g = self.contrast * inner - outer
        barrier = self.l * (self.l + 1) / k**2
        inner_slope = self.n * (barrier / self.n**2 - 1 - inner**2)
        slope = self.contrast * inner_slope - (barrier - 1 - outer**2)
        poles = outer + np.where(self.n * k.imag > _NO_ZEROS_BELOW, self.n * inner, 0)
        return g / (slope + g * poles)


def _hankel(order: float, k: Array) -> Array:
    """Return H⁽¹⁾(k) exp(-ik). For Im k < 0 and an order above 86, SciPy wrongly gives 0."""
    h = hankel1e(order, k)
    z = k[h == 0]
    h[h == 0] = 2 * jve(order, z) * np.exp(-1j * z.real) - hankel2e(order, z) * np.exp(-2j * z)
    return h


def _roots(secular: _Secular, cut: float) -> Array:
    """Return every root with abs(k) < cut and Re k >= 0.

    A missing root would give results that are wrong, yet steady as the cut-off grows.
    """
    roots = np.empty(0, complex)
    reach = cut + 2 * _MARGIN / secular.n
    with np.errstate(all="ignore"):  # a guess may stray to where the functions overflow
        for density, depths in _ATTEMPTS:
            guesses = np.subtract.outer(_guesses(secular, reach, density), 1j * np.array(depths))
            roots = _distinct(np.append(roots, _newton(secular, guesses.ravel())))
            if _missing(secular, roots, cut) == 0:
                return roots[abs(roots) < cut]
    raise ArithmeticError(
        f"could not find every resonant state with l = {secular.l}: the search is tested for eps "
        "from 1.2 to 100 and l up to 100"
    )


def _guesses(secular: _Secular, reach: float, density: int) -> Array:
    """Return guesses for the whispering-gallery, the Fabry-Perot and the leaky roots."""
    n, l, _ = secular
    order = l + 0.5
    line = np.arange(order / n, reach, _GUESS_SPACING / (n * density))
    plane_loss = np.log((n + 1) / (n - 1)) / (2 * n)  # that of a slab of thickness 2
    near_axis = line - 1j * np.where(line < order, _TRAPPED_LOSS, plane_loss)
    t = _ARC_END * np.sin(np.pi / 2 * np.linspace(0.01, 1, density * (l + 3)))
    arc = order * (np.sqrt(abs(t / np.tanh(t) - t**2)) - 1j * np.sqrt(t**2 - t * np.tanh(t)))
    return np.append(near_axis, arc[abs(arc) < reach + 1])


def _newton(secular: _Secular, k: Array) -> Array:
    """Return the roots to which these guesses converge, mirrored to Re k >= 0."""
    found = [np.empty(0, complex)]
    for _ in range(_NEWTON_STEPS):
        if k.size:
            step = secular.newton_step(k)
            k = k - step / np.maximum(1, abs(step) / _LONGEST_STEP)
            found.append(k[abs(step) < _CONVERGED])
            k = k[abs(step) >= _CONVERGED]
    k = np.concatenate(found)
    return np.where(abs(k.real) < _SAME_ROOT, 0, abs(k.real)) + 1j * k.imag


def _distinct(roots: Array) -> Array:
    """Return each root once, sorted by abs(k)."""
    roots = roots[np.argsort(abs(roots))]
    return roots[abs(np.diff(roots, prepend=np.inf)) > _SAME_ROOT]


def _missing(secular: _Secular, roots: Array, cut: float) -> float:
    """Return how many more zeros g J H has within abs(k) = cut than these roots and their images.

    By the argument principle and the mirror symmetry, the phase turns by π for each zero along the
    right half of that circle.
    """
    samples = int(np.pi * _SAMPLES_PER_RADIAN * (secular.n + 1) * cut) + 32
    circle = cut * np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, samples))
    inner, outer, phase = secular.bessels(circle)
    phase += np.angle(secular.contrast * inner - outer)
    zeros = np.append(roots, -roots[roots.real > 0].conj())
    near = abs(abs(zeros) - cut) < _MARGIN / secular.n
    phase -= np.angle(circle - zeros[near, None]).sum(axis=0)  # so those are divided out
    turn = np.unwrap(phase)[-1] - phase[0]
    return np.round(turn / np.pi) - np.sum(~near & (abs(zeros) < cut))
