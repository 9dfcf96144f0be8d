"""The resonant wave numbers of a dielectric sphere of radius 1, and index n.

They are the roots of g = contrast J'(nk)/J(nk) - H'(k)/H(k), where the contrast is n for TE and
1/n for TM (docs/theory.md, "The basis sphere").
"""

from typing import NamedTuple

import numpy as np

from rse.basis import bessel
from rse.linalg.dense import slices
from rse.support.arrays import Array
from rse.support.memo import shared

POLARIZATIONS = ("TE", "TM")


class Series(NamedTuple):
    """The labels that a row of roots shares."""

    l: int
    polarization: str

    def contrast(self, n: float) -> float:
        return n if self.polarization == "TE" else 1 / n


Roots = dict[Series, Array]

# The leaky roots follow the zeros of H, on an arc that meets the imaginary axis at |k| = 0.66 l.
LEAKY_ONSET = 0.66
L_PER_LEAKY_K = 1.52  # its inverse, rounded up
_ARC_START = 0.01  # of its parameter, as the formula is 0 / 0 at zero
_ARC_END = 1.19967864  # the root of t tanh t = 1, where the arc's parameter ends

_MARGIN = 2  # roots this far past the cut-off are found too, and divided out of the count
_DENSITIES = (1, 3, 9)  # of the starting points, for as long as the count finds roots missing
_SEED_SPACING = 1.5  # in nk; the roots along the real axis are at least π apart
_TRAPPED_LOSS = 0.01  # the starting -Im k of a whispering-gallery root
_DEPTHS = (0, 0.5, 1.5, 3)  # below the usual starting points, where stray roots lie

_NEWTON_STEPS = 16
_LONGEST_STEP = 0.7  # a longer one may leap to another root
_CONVERGED = 1e-8  # the last step; the error is its square
_DEEP = -2  # Im nk below which J has no zeros, but grows steeply
_NARROW = 1e-9  # a smaller Im k has lost digits to the rounding of Re k
_ON_AXIS = 1e-7  # a smaller Re k is that of a purely imaginary root
_SAME_ROOT = 1e-6
_BATCH = 2000  # short Bessel tables stay in the cache

# Samples of the phase on the circle of the count: it turns by at most (n + 1) |dk|, so with these
# it moves by about a radian from one to the next.
_SAMPLES_PER_RADIAN = 1.6
_SPARE_SAMPLES = 32


def highest_l(eps: float, kmax: float) -> int:
    """No state with |nk| < kmax lies above this: trapped ones have nk > l, leaky |k| > 0.66 l."""
    return int(kmax * max(1, L_PER_LEAKY_K / eps**0.5)) + 1


@shared(256)
def resonances(eps: float, kmax: float, degrees: range) -> Roots:
    """Every root with |nk| < kmax and Re k >= 0, sorted by |k|.

    A missing root would give results that are wrong yet steady in kmax, so the roots
    that Newton's method finds are counted again by the argument principle.
    """
    n = eps**0.5
    cut = kmax / n
    reach = (kmax + _MARGIN) / n
    circle, phases = _phases_on_circle(n, cut, degrees)
    roots = {series: np.empty(0, complex) for series in phases}
    incomplete = list(roots)
    for density in _DENSITIES:
        seeds = {series: _seeds(series.l, n, reach, density) for series in incomplete}
        for series, found in _newton(seeds, n, reach).items():
            roots[series] = _distinct(np.concatenate([roots[series], found]))
        incomplete = [s for s in incomplete if _missing(roots[s], circle, phases[s])]
        if not incomplete:
            return {series: k[abs(k) < cut] for series, k in roots.items()}
    raise ArithmeticError(
        f"could not find every state of the basis sphere with basis_eps = {eps:g} "
        f"at (l, polarization) = {tuple(incomplete[0])}; choose a basis_eps from 1.5 to 100"
    )


def _seeds(l: int, n: float, reach: float, density: int) -> Array:
    """Starting points along the real axis and along the arc of leaky roots."""
    nu = l + 0.5
    line = np.arange(nu / n, reach + 1 / n, _SEED_SPACING / (n * density))
    plane_loss = np.log((n + 1) / (n - 1)) / (2 * n)  # of a plane Fabry-Perot resonator
    line = line - 1j * np.where(line < nu, _TRAPPED_LOSS, plane_loss)
    t = _ARC_END * np.sin(np.pi / 2 * np.linspace(_ARC_START, 1, density * (l + 3)))
    arc = nu * (np.sqrt(abs(t / np.tanh(t) - t * t)) - 1j * np.sqrt(t * t - t * np.tanh(t)))
    seeds = np.concatenate([line, arc])
    if density > 1:  # the Brewster root and those of a weak contrast stray
        seeds = np.concatenate([seeds - 1j * depth for depth in _DEPTHS])
    return seeds[np.abs(seeds) < reach + 1]


def _newton_step(l: Array, contrast: Array, n: float, k: Array) -> Array:
    step = np.empty_like(k)
    for part in slices(k.size, _BATCH):
        degree = l[part]
        z = k[part]
        top = int(degree.max())
        inner = bessel.regular_slope(top, n * z)[degree, np.arange(z.size)]
        outer, _ = bessel.outgoing(top, z, degree)
        g = contrast[part] * inner - outer
        barrier = degree * (degree + 1) / z**2
        slope = contrast[part] * n * (barrier / n**2 - 1 - inner**2) - (barrier - 1 - outer**2)
        # The step is that for g J H, which has no poles.
        cleared = outer + np.where(n * z.imag > _DEEP, n * inner, 0)
        step[part] = g / (slope + g * cleared)
    return step


def _newton(seeds: Roots, n: float, reach: float) -> Roots:
    """All series at once. Seeds that do not converge are dropped."""
    owner = np.repeat(np.arange(len(seeds)), [k.size for k in seeds.values()])
    l = np.array([series.l for series in seeds])[owner]
    contrast = np.array([series.contrast(n) for series in seeds])[owner]
    k = np.concatenate(list(seeds.values()))
    active = np.arange(k.size)
    done = np.zeros(k.size, bool)
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            step = _newton_step(l[active], contrast[active], n, k[active])
            k[active] -= step / np.maximum(1, abs(step) / _LONGEST_STEP)
            done[active] = abs(step) < _CONVERGED
            active = active[~done[active] & (abs(k[active]) < reach + _MARGIN)]
        # One step from the real axis gives even a tiny Im k all its digits.
        narrow = done & (abs(k.imag) < _NARROW)
        real = k[narrow].real + 0j
        k[narrow] = real - _newton_step(l[narrow], contrast[narrow], n, real)
    k = np.where(abs(k.real) < _ON_AXIS, 0, abs(k.real)) + 1j * k.imag
    starts = np.searchsorted(owner[done], range(1, len(seeds)))
    return dict(zip(seeds, np.split(k[done], starts), strict=True))


def _distinct(k: Array) -> Array:
    k = k[np.argsort(abs(k))]
    return k[abs(np.diff(k, prepend=np.inf)) > _SAME_ROOT]


def _phases_on_circle(n: float, cut: float, degrees: range) -> tuple[Array, Roots]:
    """The right half of |k| = cut, and there the phase of the entire function g J H."""
    count = 2 * int(_SAMPLES_PER_RADIAN * (n + 1) * cut) + _SPARE_SAMPLES
    circle = cut * np.exp(1j * np.pi * (np.arange(count) / (count - 1) - 0.5))
    inner, log_inner = bessel.regular(degrees[-1], n * circle)
    outer, log_outer = bessel.outgoing(degrees[-1], circle)
    phases = {}
    for l in degrees:
        for polarization in POLARIZATIONS:
            series = Series(l, polarization)
            g = series.contrast(n) * inner[l] - outer[l]
            phases[series] = (log_inner[l] + log_outer[l]).imag + np.angle(g)
    return circle, phases


def _missing(k: Array, circle: Array, phase: Array) -> int:
    """The number of zeros inside the circle, less the number of roots k (and -k*) there."""
    cut = abs(circle[0])
    k = with_mirror_images(k)
    near = abs(abs(k) - cut) < _MARGIN  # divided out, lest the phase jump between two samples
    smooth = np.unwrap(phase - np.angle(circle[:, None] - k[near]).sum(axis=1))
    return round((smooth[-1] - smooth[0]) / np.pi) - int(np.sum(~near & (abs(k) < cut)))


def with_mirror_images(k: Array) -> Array:
    """Each root k has a mirror image at -k*, unless it is purely imaginary."""
    return np.concatenate([k, -k[k.real > 0].conj()])
