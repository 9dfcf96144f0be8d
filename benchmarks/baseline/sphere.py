"""Resonant states and static modes of a unit dielectric sphere: a plain reading of the paper."""

from functools import cache

import numpy as np
from scipy.special import hankel1e, jve, roots_legendre, spherical_jn


def log_derivatives(ell: int, k: np.ndarray, n: float) -> tuple[np.ndarray, np.ndarray]:
    """J'/J at nk and H'/H at k, for the Riccati functions."""
    x = n * k
    return (
        jve(ell - 0.5, x) / jve(ell + 0.5, x) - ell / x,
        hankel1e(ell - 0.5, k) / hankel1e(ell + 0.5, k) - ell / k,
    )


@cache
def roots(ell: int, tm: bool, eps: float, kcut: float) -> np.ndarray:
    """All k with |k| < kcut and Re k >= 0, by Newton from a dense net of seeds."""
    n = np.sqrt(eps)
    a = 1 / n if tm else n
    line = np.arange(0.25, kcut + 2, 0.6 / n)
    box = np.arange(0.0, min(kcut, ell) + 3, 0.6)
    net = (box[:, None] - 1j * box[None, 1:]).ravel()
    net = net[(abs(net) > 0.55 * ell - 1) & (abs(net) < min(kcut + 2, 1.15 * ell + 3))]
    k = np.concatenate([line[line > 0.8 * ell / n] - 0.01j, line[line > 0.8 * ell] - 0.4j, net])
    found = []
    with np.errstate(all="ignore"):
        for _ in range(40):
            dj, dh = log_derivatives(ell, k, n)
            g = a * dj - dh
            dg = a * n * (ell * (ell + 1) / (n * k) ** 2 - 1 - dj**2) - (
                ell * (ell + 1) / k**2 - 1 - dh**2
            )
            # Clear the poles of J'/J only near them: deeper down, J's growth hides leaky roots.
            step = g / (dg + g * (np.where(n * k.imag > -2, n * dj, 0) + dh))
            k = k - step / np.maximum(1, abs(step) / 0.7)
            done = abs(step) < 1e-12 * (1 + abs(k))
            found.append(k[done])
            k = k[~done & np.isfinite(k) & (k.imag < 1)]
    k = np.concatenate(found)
    k = abs(k.real) + 1j * k.imag
    k = k[(abs(k) < kcut) & (abs(k) > 1e-3)]
    out: list[complex] = []
    while k.size:
        out.append(k[0])
        k = k[abs(k - k[0]) > 1e-6]
    r = np.array(sorted(out, key=abs), dtype=complex)
    return np.where(r.real < 1e-8, 1j * r.imag, r)


def both_signs(k: np.ndarray) -> np.ndarray:
    return np.concatenate([k, -k[k.real > 0].conj()])


def radial_rs(ell: int, tm: bool, k: np.ndarray, eps: float, r: np.ndarray) -> np.ndarray:
    """Normalised components along (Y1, Y2, Y3): shape (modes, 3, radii)."""
    n = np.sqrt(eps)
    x0 = (n * k)[:, None]
    x = x0 * r
    scale = np.exp(abs(x.imag) - abs(x0.imag)) / np.sqrt(r) / jve(ell + 0.5, x0)
    f = jve(ell + 0.5, x) * scale
    out = np.zeros((k.size, 3, r.size), complex)
    if not tm:
        out[:, 0] = f / np.sqrt(eps - 1)
        return out
    d = (jve(ell - 0.5, x0) / jve(ell + 0.5, x0) - ell / x0) ** 2 + ell * (ell + 1) / k[
        :, None
    ] ** 2
    amp = 1 / (np.sqrt((eps - 1) * d) * x)
    out[:, 1] = amp * (x * jve(ell - 0.5, x) * scale - ell * f)
    out[:, 2] = amp * np.sqrt(ell * (ell + 1)) * f
    return out


def static_roots(ell: int, kind: str, eps: float, cut: float) -> np.ndarray:
    def f(x: np.ndarray) -> np.ndarray:
        j = spherical_jn(ell, x)
        return j if kind == "vsc" else eps * x * spherical_jn(ell, x, True) + (ell + 1) * j

    x = np.arange(max(ell, 0.3), cut + 1, 0.9)
    s = np.sign(f(x))
    i = np.flatnonzero(s[:-1] * s[1:] < 0)
    lo, hi, sl = x[i], x[i + 1], s[i]
    for _ in range(45):
        mid = (lo + hi) / 2
        left = np.sign(f(mid)) == sl
        lo, hi = np.where(left, mid, lo), np.where(left, hi, mid)
    return lo[lo < cut]


def radial_static(ell: int, lam: np.ndarray, kind: str, eps: float, r: np.ndarray) -> np.ndarray:
    """As radial_rs; the VSC set gets its lambda = 0 mode last."""
    L = lam[:, None]
    jl = spherical_jn(ell, L)
    jm = spherical_jn(ell - 1, L) if ell else np.cos(L) / L
    amp = np.sqrt(2 / (eps * L**2 * (jl**2 - jm * spherical_jn(ell + 1, L))))
    f, df = amp * spherical_jn(ell, L * r), amp * L * spherical_jn(ell, L * r, True)
    if kind == "vsc":
        a0 = 1 / np.sqrt(eps * ell + ell + 1)
        f, df = np.vstack([f, a0 * r**ell]), np.vstack([df, a0 * ell * r ** (ell - 1.0)])
    return np.stack([0 * f, -np.sqrt(ell * (ell + 1)) * f / r, -df], axis=1)


def gauss(a: float, b: float, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Legendre nodes and weights on (a, b)."""
    x, w = roots_legendre(n)
    return a + (b - a) * (x + 1) / 2, w * (b - a) / 2
