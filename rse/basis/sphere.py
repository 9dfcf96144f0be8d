"""Wave numbers of a dielectric sphere of radius 1: resonant states and static modes."""

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import spherical_jn

from rse.basis import bessel
from rse.support.arrays import Array
from rse.support.memo import shared

Roots = dict[tuple[int, str], Array]
POLARIZATIONS = ("TE", "TM")


def highest_l(eps: float, kmax: float) -> int:
    """No state with |nk| < kmax lies above this: trapped ones have nk > l, leaky |k| > 0.66 l."""
    return int(kmax * max(1, 1.52 / eps**0.5)) + 1


@shared(256)
def resonances(eps: float, kmax: float, orders: range) -> Roots:
    """Every root with |nk| < kmax and Re k >= 0, by (l, polarization), sorted by |k|.

    A missing root would give results that are wrong yet steady in kmax, so the roots
    that Newton's method finds are counted again by the argument principle.
    """
    n = eps**0.5
    cut, reach = kmax / n, (kmax + 2) / n
    empty = np.empty(0, complex)
    roots = {(l, polarization): empty for l in orders for polarization in POLARIZATIONS}
    circle, phases = _phases_on_circle(n, cut, orders)
    wanting = list(roots)
    for density in (1, 3, 9):
        seeds = {key: _seeds(key[0], n, reach, density) for key in wanting}
        for key, found in _newton(seeds, n, reach).items():
            roots[key] = _distinct(np.concatenate([roots[key], found]))
        wanting = [key for key in wanting if _missing(roots[key], circle, phases[key])]
        if not wanting:
            return {key: k[abs(k) < cut] for key, k in roots.items()}
    raise ArithmeticError(
        f"could not find every state of the basis sphere with basis_eps = {eps:g} "
        f"at (l, polarization) = {wanting[0]}; choose a basis_eps from 1.5 to 100"
    )


def _seeds(l: int, n: float, reach: float, density: int) -> Array:
    """Starting points along the real axis and along the arc of leaky roots."""
    nu = l + 0.5
    line = np.arange(nu / n, reach + 1 / n, 1.5 / (n * density))
    leak = np.log((n + 1) / (n - 1)) / (2 * n)  # of a plane Fabry-Perot resonator
    line = line - 1j * np.where(line < nu, 0.01, leak)
    # The zeros of H lie on the curve nu sqrt(t^2 - t tanh t) - i nu sqrt(t coth t - t^2).
    t = 1.19967864 * np.sin(np.pi / 2 * np.linspace(0.01, 1, density * (l + 3)))
    arc = nu * (np.sqrt(abs(t / np.tanh(t) - t * t)) - 1j * np.sqrt(t * t - t * np.tanh(t)))
    seeds = np.concatenate([line, arc])
    if density > 1:  # and beside both, where the Brewster root and a weak contrast stray
        seeds = np.concatenate([seeds - 1j * depth for depth in (0, 0.5, 1.5, 3)])
    return seeds[np.abs(seeds) < reach + 1]


def _newton_step(l: Array, contrast: Array, n: float, k: Array) -> Array:
    """For the secular equation g = contrast J'(nk)/J(nk) - H'(k)/H(k) = 0."""
    step = np.empty_like(k)
    for start in range(0, k.size, 2000):  # short tables stay in the cache
        part = slice(start, start + 2000)
        order, z, top = l[part], k[part], int(l[part].max())
        inner = bessel.regular_slope(top, n * z)[order, np.arange(z.size)]
        outer = bessel.outgoing(top, z, order)[0]
        barrier = order * (order + 1) / z**2
        g = contrast[part] * inner - outer
        slope = contrast[part] * n * (barrier / n**2 - 1 - inner**2) - (barrier - 1 - outer**2)
        # Multiplying by J H clears the poles of g; far down, J has none but grows steeply.
        step[part] = g / (slope + g * (outer + np.where(n * z.imag > -2, n * inner, 0)))
    return step


def _newton(seeds: Roots, n: float, reach: float) -> Roots:
    owner = np.repeat(np.arange(len(seeds)), [k.size for k in seeds.values()])
    l = np.array([l for l, _ in seeds])[owner]
    contrast = np.array([n if polarization == "TE" else 1 / n for _, polarization in seeds])[owner]
    k = np.concatenate(list(seeds.values()))
    active, done = np.arange(k.size), np.zeros(k.size, bool)
    with np.errstate(all="ignore"):
        for _ in range(16):
            step = _newton_step(l[active], contrast[active], n, k[active])
            k[active] -= step / np.maximum(1, abs(step) / 0.7)
            done[active] = abs(step) < 1e-8
            active = active[~done[active] & (abs(k[active]) < reach + 2)]
        # One step from the real axis gives even a tiny Im k all its digits.
        sharp = done & (abs(k.imag) < 1e-9)
        k[sharp] = k[sharp].real - _newton_step(l[sharp], contrast[sharp], n, k[sharp].real + 0j)
    k = np.where(abs(k.real) < 1e-7, 0, abs(k.real)) + 1j * k.imag
    k, owner = k[done], owner[done]
    return dict(zip(seeds, np.split(k, np.searchsorted(owner, range(1, len(seeds)))), strict=True))


def _distinct(k: Array) -> Array:
    k = k[np.argsort(abs(k))]
    return k[abs(np.diff(k, prepend=np.inf)) > 1e-6]


def _phases_on_circle(n: float, cut: float, orders: range) -> tuple[Array, Roots]:
    """The right half of |k| = cut, and there the phase of the entire function J H g."""
    count = 2 * int(1.6 * (n + 1) * cut) + 32
    circle = cut * np.exp(1j * np.pi * (np.arange(count) / (count - 1) - 0.5))
    inner, log_inner = bessel.regular(orders[-1], n * circle)
    outer, log_outer = bessel.outgoing(orders[-1], circle)
    return circle, {
        (l, polarization): (log_inner[l] + log_outer[l]).imag + np.angle(a * inner[l] - outer[l])
        for l in orders
        for polarization, a in zip(POLARIZATIONS, (n, 1 / n), strict=True)
    }


def _missing(k: Array, circle: Array, phase: Array) -> int:
    """The number of zeros inside the circle, less the number of roots k (and -k*) there."""
    cut, k = abs(circle[0]), np.concatenate([k, -k[k.real > 0].conj()])
    near = abs(abs(k) - cut) < 2  # divided out, lest the phase jump between two samples
    smooth = np.unwrap(phase - np.angle(circle[:, None] - k[near]).sum(axis=1))
    return round((smooth[-1] - smooth[0]) / np.pi) - int(np.sum(~near & (abs(k) < cut)))


@shared(64)
def static_eigenvalues(kind: str, eps: float, cut: float, orders: range) -> dict[int, Array]:
    """Every lambda < cut, by l: the zeros of F for "vsc", 0 first, or of G for "vc" (Sec. III)."""

    def secular(x: Array, l: Array) -> Array:
        j = spherical_jn(l, x)
        if kind == "vsc":
            return j
        return (eps * l + l + 1) * j - eps * x * spherical_jn(l + 1, x)

    # Zeros lie above l and about pi apart or more, so this grid brackets each alone.
    l, x = np.meshgrid(orders, np.arange(0.3, cut + 2, 2.0), indexing="ij")
    l, x = l[x > l - 2], x[x > l - 2]
    negative = secular(x, l) < 0
    left = np.flatnonzero((negative[:-1] != negative[1:]) & (l[:-1] == l[1:]))
    roots = find_root(secular, (x[left], x[left + 1]), args=(l[left],)).x
    zero = [0.0] if kind == "vsc" else []
    return {order: np.append(zero, roots[(l[left] == order) & (roots < cut)]) for order in orders}
