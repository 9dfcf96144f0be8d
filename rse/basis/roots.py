"""The resonant wave numbers of a dielectric sphere of radius 1, and index n.

They are the roots of g = contrast J'(nk)/J(nk) - H'(k)/H(k), where the contrast is n for TE and
1/n for TM (docs/theory.md, "The basis sphere").
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rse.basis import bessel
from rse.linalg.dense import slices
from rse.support.arrays import Array

POLARIZATIONS = ("TE", "TM")


class Series(NamedTuple):
    """The labels that a row of roots shares."""

    l: int
    polarization: str


Roots = dict[Series, Array]

# The leaky roots follow the zeros of H, on an arc that meets the imaginary axis at |k| = 0.66 l.
LEAKY_ONSET = 0.66
L_PER_LEAKY_K = 1.52  # its inverse, rounded up
_ARC_START = 0.01  # of its parameter, as the formula is 0 / 0 at zero
_ARC_END = 1.19967864  # the root of t tanh t = 1, where the arc's parameter ends

_MARGIN = 2  # in nk; roots this far past the cut-off are found too, and divided out of the count
_DENSITIES = (1, 3, 9)  # of the starting points, for as long as the count finds roots missing
_SEED_SPACING = 2  # in nk; the roots along the real axis are at least π apart
_TRAPPED_LOSS = 0.01  # the starting -Im k of a whispering-gallery root
_AT_BREWSTER = np.add.outer([-2, 0, 2], [-2j, -4j]).ravel()  # in nk: TM roots dip at that angle
_DEPTHS = (0, 0.5, 1.5, 3)  # below the usual starting points, where stray roots lie

# An evaluation takes as many steps as l is high. So each seed is first moved by the Taylor series
# about it, which give eight digits about this far in nk.
_TAYLOR_TERMS = 16
_TAYLOR_REACH = 2
_TAYLOR_STEPS = 6
_LOCATED = 1e-4  # the last of those steps
_SMOOTH = -4  # Im nk below which J'/J hardly changes, so that only H needs its series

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


class _Guesses(NamedTuple):
    """Of any series, as flat arrays."""

    l: Array
    tm: Array
    k: Array

    @classmethod
    def joined(cls, parts: Iterable["_Guesses"]) -> "_Guesses":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def series(self) -> Array:
        """In the order of l, and then of `POLARIZATIONS`."""
        return 2 * self.l + self.tm

    def only(self, rows: Array | slice) -> "_Guesses":
        return _Guesses(self.l[rows], self.tm[rows], self.k[rows])


def resonances(eps: float, kmax: float, degrees: range) -> Roots:
    """Every root with |nk| < kmax and Re k >= 0, sorted by |k|.

    A missing root would give results that are wrong yet steady in kmax, so the roots
    that Newton's method finds are counted again by the argument principle.
    """
    n = eps**0.5
    cut = kmax / n
    reach = (kmax + _MARGIN) / n
    count = _Count(n, cut, degrees)
    found = _distinct(_newton(_located(np.array(degrees), n, reach), n, reach))
    incomplete = count.incomplete(found)
    for density in _DENSITIES:
        if incomplete.size:
            more = _newton(_seeds(incomplete, n, reach, density), n, reach)
            found = _distinct(_Guesses.joined([found, more]))
            incomplete = count.incomplete(found)
    if incomplete.size:
        l, tm = divmod(int(incomplete[0]), 2)
        raise ArithmeticError(
            f"could not find every state of the basis sphere with basis_eps = {eps:g} "
            f"at (l, polarization) = {(l, POLARIZATIONS[tm])}; choose a basis_eps from 1.5 to 100"
        )
    found = found.only(abs(found.k) < cut)
    every = [Series(l, polarization) for l in degrees for polarization in POLARIZATIONS]
    starts = np.searchsorted(found.series - 2 * degrees[0], range(1, len(every)))
    return dict(zip(every, np.split(found.k, starts), strict=True))


def _line(n: float, reach: float, density: int) -> Array:
    """Starting points for trapped roots, and for those of a plane Fabry-Perot resonator."""
    spacing = _SEED_SPACING / (n * density)
    plane_loss = np.log((n + 1) / (n - 1)) / (2 * n)
    return np.arange(spacing / 2, reach + spacing, spacing) - 1j * np.c_[[_TRAPPED_LOSS, plane_loss]]


def _on_line(degrees: Array, n: float, line: Array) -> tuple[Array, Array]:
    """The l of each seed on that line, and its place in the flattened line."""
    nu = degrees[:, None] + 0.5
    rows, columns = np.nonzero(n * line[0].real > nu)
    escapes = line[0, columns].real > nu[rows, 0]
    return degrees[rows], columns + escapes * line.shape[1]


def _off_line(degrees: Array, n: float, reach: float, density: int) -> tuple[Array, Array]:
    """The l and k of the starting points along the arc of leaky roots, and at Brewster's angle."""
    degrees = degrees[degrees < L_PER_LEAKY_K * (reach + 1)]
    counts = density * (degrees + 3)
    l = np.repeat(degrees, counts)
    share = np.concatenate([[], *(np.linspace(_ARC_START, 1, count) for count in counts)])
    t = _ARC_END * np.sin(np.pi / 2 * share)
    k = (l + 0.5) * (np.sqrt(abs(t / np.tanh(t) - t * t)) - 1j * np.sqrt(t * t - t * np.tanh(t)))
    brewster = (degrees[:, None] + 0.5) * np.hypot(1, 1 / n) + _AT_BREWSTER / n
    l = np.append(l, np.repeat(degrees, _AT_BREWSTER.size))
    k = np.append(k, brewster)
    order = np.argsort(l, kind="stable")
    kept = order[abs(k[order]) < reach + 1]
    return l[kept], k[kept]


def _seeds(series: Array, n: float, reach: float, density: int) -> _Guesses:
    """For Newton's method itself, where the first search missed a root."""
    line = _line(n, reach, density)
    parts = []
    for tm in (0, 1):
        degrees = series[series % 2 == tm] // 2
        l, places = _on_line(degrees, n, line)
        for own, k in ((l, line.ravel()[places]), _off_line(degrees, n, reach, density)):
            for depth in _DEPTHS if density > 1 else [0]:  # those of a weak contrast stray
                parts.append(_Guesses(own, np.full(k.size, tm), k - 1j * depth))
    seeds = _Guesses.joined(parts)
    return seeds.only(np.argsort(seeds.l))


def _located(degrees: Array, n: float, reach: float) -> _Guesses:
    """The roots that lie near a seed. On the line, one table serves all l."""
    line = _line(n, reach, 1)
    l, places = _on_line(degrees, n, line)
    line = line.ravel()
    inner = bessel.regular_slope(degrees[-1], n * line)[l, places]
    outer = bessel.outgoing(degrees[-1], line)[0][l, places]
    deep_l, deep = _off_line(degrees, n, reach, 1)
    others = deep_l, deep, *_slopes(deep_l, n, deep)
    pairs = zip((l, line[places], inner, outer), others, strict=True)
    seeds = [np.concatenate(pair) for pair in pairs]
    with np.errstate(all="ignore"):
        batches = slices(max(seeds[0].size, 1), 2 * _BATCH)
        found = _Guesses.joined(_by_taylor(n, *(own[part] for own in seeds)) for part in batches)
    return _distinct(found, _LOCATED)


def _by_taylor(n: float, l: Array, seeds: Array, inner: Array, outer: Array) -> _Guesses:
    """Newton's method on the series about each seed, for both polarizations."""
    within = bessel.Taylor(l, n * seeds, inner, _TAYLOR_TERMS)
    without = bessel.Taylor(l, seeds, outer, _TAYLOR_TERMS)
    tm, owner = np.divmod(np.arange(2 * l.size), max(l.size, 1))
    guesses = _Guesses(l[owner], tm, seeds[owner])
    slopes = inner[owner], outer[owner]
    active = np.arange(owner.size)
    done = np.zeros(owner.size, bool)
    for _ in range(_TAYLOR_STEPS):
        step = _step(guesses.only(active), n, *slopes)
        guesses.k[active] -= step / np.maximum(1, abs(step) / _LONGEST_STEP)
        offset = guesses.k[active] - seeds[owner[active]]
        done[active] = abs(step) < _LOCATED
        excess = np.maximum(n * abs(offset) / _TAYLOR_REACH, 1)
        smooth = (n * guesses.k[active].imag < _SMOOTH) & (abs(offset) < 1)
        onward = ~done[active] & ((excess == 1) | smooth)
        active = active[onward]
        slopes = (
            within.slope(owner[active], (n * offset / excess)[onward]),
            without.slope(owner[active], offset[onward]),
        )
    return guesses.only(done)


def _slopes(l: Array, n: float, k: Array) -> Array:
    """J'/J at nk, and H'/H at k."""
    slopes = np.empty((2, k.size), complex)
    for part in slices(k.size, _BATCH):
        slopes[0, part] = bessel.regular_slope_at(l[part], n * k[part])
        slopes[1, part] = bessel.outgoing_slope_at(l[part], k[part])
    return slopes


def _step(guesses: _Guesses, n: float, inner: Array, outer: Array) -> Array:
    """Newton's step for g J H, which has no poles."""
    l, tm, k = guesses
    contrast = np.where(tm, 1 / n, n)
    g = contrast * inner - outer
    barrier = l * (l + 1) / k**2
    slope = contrast * n * (barrier / n**2 - 1 - inner**2) - (barrier - 1 - outer**2)
    cleared = outer + np.where(n * k.imag > _DEEP, n * inner, 0)
    return g / (slope + g * cleared)


def _newton(seeds: _Guesses, n: float, reach: float) -> _Guesses:
    """All series at once. Seeds that do not converge are dropped."""

    def step_at(rows: Array) -> Array:
        own = guesses.only(rows)
        return _step(own, n, *_slopes(own.l, n, own.k))

    k = seeds.k.copy()
    guesses = seeds._replace(k=k)
    active = np.arange(k.size)
    done = np.zeros(k.size, bool)
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            if active.size:
                step = step_at(active)
                k[active] -= step / np.maximum(1, abs(step) / _LONGEST_STEP)
                done[active] = abs(step) < _CONVERGED
                active = active[~done[active] & (abs(k[active]) < reach + _MARGIN)]
        # One step from the real axis gives even a tiny Im k all its digits.
        narrow = np.flatnonzero(done & (abs(k.imag) < _NARROW))
        k[narrow] = k[narrow].real
        k[narrow] -= step_at(narrow)
    k.real = np.where(abs(k.real) < _ON_AXIS, 0, abs(k.real))
    return guesses.only(done)


def _distinct(found: _Guesses, closest: float = _SAME_ROOT) -> _Guesses:
    """Sorted by series, and then by |k|."""
    found = found._replace(k=abs(found.k.real) + 1j * found.k.imag)
    found = found.only(np.lexsort((abs(found.k), found.series)))
    apart = abs(np.diff(found.k, prepend=np.inf)) > closest
    return found.only(apart | (np.diff(found.series, prepend=-1) > 0))


class _Count:
    """The argument principle for the entire function g J H, on the right half of |k| = cut."""

    def __init__(self, n: float, cut: float, degrees: range) -> None:
        self._cut = cut
        self._near = _MARGIN / n
        self._first = 2 * degrees[0]
        count = 2 * int(_SAMPLES_PER_RADIAN * (n + 1) * cut) + _SPARE_SAMPLES
        self._circle = cut * np.exp(1j * np.pi * (np.arange(count) / (count - 1) - 0.5))
        inner, log_inner = (own[degrees[0] :] for own in bessel.regular(degrees[-1], n * self._circle))
        outer, log_outer = (own[degrees[0] :] for own in bessel.outgoing(degrees[-1], self._circle))
        self._g = np.stack([n * inner - outer, inner / n - outer], axis=1).reshape(-1, count)
        self._phase = np.repeat((log_inner + log_outer).imag, 2, axis=0)

    def incomplete(self, found: _Guesses) -> Array:
        """The series that have another number of zeros in the circle than of these k and -k*."""
        rows = found.series - self._first
        near = abs(abs(found.k) - self._cut) < self._near
        inside = ~near & (abs(found.k) < self._cut)
        known = np.bincount(rows, inside * (1 + (found.k.real > 0)), len(self._g))
        g = self._g.copy()
        for row, k in zip(rows[near], found.k[near], strict=True):  # lest the phase jump
            g[row] /= (self._circle - k) * (self._circle + k.conjugate() if k.real else 1)
        turns = np.diff(self._phase + np.angle(g)) / (2 * np.pi)
        zeros = np.round(2 * np.sum(turns - np.round(turns), axis=1))
        return self._first + np.flatnonzero(zeros != known)


def with_mirror_images(k: Array) -> Array:
    """Each root k has a mirror image at -k*, unless it is purely imaginary."""
    return np.concatenate([k, -k[k.real > 0].conj()])
