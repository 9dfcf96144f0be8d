"""The resonant wave numbers of a dielectric sphere of radius 1, and index n.

They are the roots of g = contrast J'(nk)/J(nk) - H'(k)/H(k), where the contrast is n for TE and
1/n for TM (docs/theory.md, "The basis sphere").
"""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rse_solver.basis import bessel
from rse_solver.linalg.dense import slices
from rse_solver.support.arrays import Array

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
_SEED_MARGIN = _MARGIN + _SEED_SPACING
_TRAPPED_LOSS = 0.01  # the starting -Im k of a whispering-gallery root
# TM roots dip near Brewster's angle: seeds go this much deeper in nk, within a share of its k.
_DIPS = np.array([0, 2, 4])
_DIPS_WITHIN = np.array([np.inf, 0.15, 0.03])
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


class _Region(NamedTuple):
    """Its `border` is closed, or its mirror image in the imaginary axis closes it."""

    border: Array
    beyond: Callable[[Array], Array]  # how far outside it each k lies; negative within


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
    """Every root with |nk| < kmax and Re k >= 0, sorted by |k|."""
    cut = kmax / eps**0.5
    count = 2 * int(_SAMPLES_PER_RADIAN * (eps**0.5 + 1) * cut) + _SPARE_SAMPLES
    right_half = cut * np.exp(1j * np.pi * (np.arange(count) / (count - 1) - 0.5))
    return _within(_Region(right_half, lambda k: abs(k) - cut), eps, degrees)


def in_rectangle(eps: float, low: float, high: float, depth: float, degrees: range) -> Roots:
    """The same for low < Re k < high and -Im k < depth, and a little beyond."""
    margin = _MARGIN / eps**0.5
    left = max(low - margin, 0)
    right = high + margin
    bottom = -1j * (depth + margin / 2)
    corners = [left + bottom, right + bottom, right + 1j * margin, left + 1j * margin]
    step = 1 / (_SAMPLES_PER_RADIAN * (eps**0.5 + 1))
    sides = pairwise([*corners, corners[0]] if left else corners)
    border = np.concatenate([np.linspace(a, b, 2 * int(abs(b - a) / step) + 4) for a, b in sides])

    def beyond(k: Array) -> Array:
        sideways = np.maximum(k.real - right, left - k.real if left else -np.inf)
        return np.maximum(sideways, bottom.imag - k.imag)

    return _within(_Region(border, beyond), eps, degrees)


def _within(region: _Region, eps: float, degrees: range) -> Roots:
    """A missing root would give results that are wrong yet steady in kmax.

    So the roots that Newton's method finds are counted again by the argument principle.
    """
    n = eps**0.5
    count = _Count(n, region, degrees)
    found = _distinct(_newton(_located(np.array(degrees), n, region), n, region))
    incomplete = count.incomplete(found)
    for density in _DENSITIES:
        if incomplete.size:
            more = _newton(_seeds(incomplete, n, region, density), n, region)
            found = _distinct(_Guesses.joined([found, more]))
            incomplete = count.incomplete(found)
    if incomplete.size:
        l, tm = divmod(int(incomplete[0]), 2)
        raise ArithmeticError(
            f"could not find every state of a sphere with eps = {eps:g} at (l, polarization) = "
            f"{(l, POLARIZATIONS[tm])}: the search is tested for a basis sphere with eps from 1.5 "
            "to 100, and within those bounds a slightly different range or cut-off may avoid this"
        )
    found = found.only(region.beyond(found.k) < 0)
    every = [Series(l, polarization) for l in degrees for polarization in POLARIZATIONS]
    starts = np.searchsorted(found.series - 2 * degrees[0], range(1, len(every)))
    return dict(zip(every, np.split(found.k, starts), strict=True))


def _line(n: float, region: _Region, density: int) -> Array:
    """Starting points for trapped roots, and for those of a plane Fabry-Perot resonator."""
    spacing = _SEED_SPACING / (n * density)
    real = np.arange(spacing / 2, region.border.real.max() + _SEED_MARGIN / n, spacing)
    plane_loss = np.log((n + 1) / (n - 1)) / (2 * n)
    depths = np.append(_TRAPPED_LOSS, plane_loss + _DIPS / n)
    return real[region.beyond(real) < _SEED_MARGIN / n] - 1j * depths[:, None]


def _on_line(degrees: Array, n: float, line: Array) -> tuple[Array, Array]:
    """The l of each seed on those lines, and its place in the flattened lines."""
    nu = degrees[:, None, None] + 0.5
    k = line[:1].real
    brewster = nu * np.hypot(1, 1 / n)
    escaping = (k > nu) & (abs(k - brewster) < _DIPS_WITHIN[:, None] * brewster + _SEED_SPACING / n)
    wanted = np.concatenate([(n * k > nu) & (k <= nu), escaping], axis=1)
    rows, places = np.nonzero(wanted.reshape(degrees.size, line.size))
    return degrees[rows], places


def _on_arc(degrees: Array, n: float, region: _Region, density: int) -> tuple[Array, Array]:
    """The l and k of the starting points along the arc of leaky roots."""
    margin = _MARGIN / n + 1
    degrees = degrees[degrees < L_PER_LEAKY_K * (abs(region.border).max() + margin)]
    counts = density * (degrees + 3)
    l = np.repeat(degrees, counts)
    share = np.concatenate([[], *(np.linspace(_ARC_START, 1, count) for count in counts)])
    t = _ARC_END * np.sin(np.pi / 2 * share)
    k = (l + 0.5) * (np.sqrt(abs(t / np.tanh(t) - t * t)) - 1j * np.sqrt(t * t - t * np.tanh(t)))
    kept = region.beyond(k) < margin
    return l[kept], k[kept]


def _seeds(series: Array, n: float, region: _Region, density: int) -> _Guesses:
    """For Newton's method itself, where the first search missed a root."""
    line = _line(n, region, density)
    parts = []
    for tm in (0, 1):
        degrees = series[series % 2 == tm] // 2
        l, places = _on_line(degrees, n, line)
        for own, k in ((l, line.ravel()[places]), _on_arc(degrees, n, region, density)):
            for depth in _DEPTHS if density > 1 else [0]:  # those of a weak contrast stray
                parts.append(_Guesses(own, np.full(k.size, tm), k - 1j * depth))
    seeds = _Guesses.joined(parts)
    return seeds.only(np.argsort(seeds.l))


def _located(degrees: Array, n: float, region: _Region) -> _Guesses:
    """The roots that lie near a seed. On the line, one table serves all l."""
    line = _line(n, region, 1)
    l, places = _on_line(degrees, n, line)
    line = line.ravel()
    inner = bessel.regular_slope(degrees[-1], n * line)[l, places]
    outer = bessel.outgoing(degrees[-1], line)[0][l, places]
    arc_l, arc = _on_arc(degrees, n, region, 1)
    others = arc_l, arc, *_slopes(arc_l, n, arc)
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


def _newton(seeds: _Guesses, n: float, region: _Region) -> _Guesses:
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
                active = active[~done[active] & (region.beyond(k[active]) < 2 * _MARGIN)]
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


def _closed(region: _Region) -> bool:
    return bool(region.border[0] == region.border[-1])


class _Count:
    """The argument principle for the entire function g J H."""

    def __init__(self, n: float, region: _Region, degrees: range) -> None:
        self._region = region
        self._near = _MARGIN / n
        self._first = 2 * degrees[0]
        k = region.border
        inner, log_inner = (own[degrees[0] :] for own in bessel.regular(degrees[-1], n * k))
        outer, log_outer = (own[degrees[0] :] for own in bessel.outgoing(degrees[-1], k))
        g = np.stack([n * inner - outer, inner / n - outer], axis=1).reshape(-1, k.size)
        self._phase = np.repeat((log_inner + log_outer).imag, 2, axis=0) + np.angle(g)

    def incomplete(self, found: _Guesses) -> Array:
        """The series that have another number of zeros in the region than of these k and -k*."""
        border, beyond = self._region
        halves = 1 if _closed(self._region) else 2
        rows = found.series - self._first
        near = abs(beyond(found.k)) < self._near
        inside = ~near & (beyond(found.k) < 0)
        phase = self._phase.copy()
        known = np.bincount(rows, inside * np.where(found.k.real > 0, halves, 1), len(phase))
        # A root near the border makes the phase jump, so its factor is divided out. Only the phases
        # are subtracted: at high l there are so many such roots that their product overflows.
        for row, k in zip(rows[near], found.k[near], strict=True):
            phase[row] -= np.angle((border - k) * (border + k.conjugate() if k.real else 1))
        turns = np.diff(phase) / (2 * np.pi)
        zeros = np.round(halves * np.sum(turns - np.round(turns), axis=1))
        return self._first + np.flatnonzero(zeros != known)


def with_mirror_images(k: Array) -> Array:
    """Each root k has a mirror image at -k*, unless it is purely imaginary."""
    return np.concatenate([k, -k[k.real > 0].conj()])
