"""The paper's cylinder, one (m, parity) block, by a plain RSE: the baseline and a cross-check."""

from itertools import pairwise

import numpy as np
import scipy.linalg as sl
from scipy.special import ellipe, ellipkm1, gammaln, hyp2f1, sph_legendre_p

from .sphere import both_signs, gauss, radial_rs, radial_static, roots, static_roots


def angular(ell: int, m: int, th: np.ndarray) -> np.ndarray:
    """(Y1, Y2, Y3) x (r, theta, phi) x points, with the azimuthal factor taken out."""
    p, dp = sph_legendre_p(ell, m, th, diff_n=1) * np.sqrt(2 * np.pi)
    c = 1 / np.sqrt(max(ell * (ell + 1), 1))
    q, z = m * p / np.sin(th), 0 * p
    return np.array([[z, -q * c, dp * c], [z, dp * c, -q * c], [p, z, z]])


def rs_groups(m: int, parity: int, eps: float, kmax: float) -> list[tuple[int, bool, np.ndarray]]:
    out = []
    for ell in range(max(m, 1), int(kmax * max(1, 1.6 / np.sqrt(eps))) + 1):
        tm = (-1) ** (ell + m) == parity
        k = both_signs(roots(ell, tm, eps, kmax / np.sqrt(eps)))
        if k.size:
            out.append((ell, tm, k))
    return out


def shells(a: float, h: float, m: int, ls: list[int], top: float, refine: int = 1):
    """Radial nodes and, per node, the angular overlaps over the ball less the cylinder."""
    edges = sorted({a, h, float(np.hypot(a, h)), 1.0})
    r, w = [], []
    for lo, hi in pairwise(edges):
        if hi - lo > 1e-12:
            t, wt = gauss(0, 1, refine * (int(top * (hi - lo) * 1.1) + 24))
            r.append(lo + (hi - lo) * t * t)
            w.append(2 * (hi - lo) * t * wt)
    r, w = np.concatenate(r), np.concatenate(w)
    x, wx = gauss(0, 1, refine * (int(0.6 * max(ls)) + 16))
    out = []
    for ri, wi in zip(r, w, strict=True):
        t1, t2 = np.arccos(min(1, h / ri)), np.arcsin(min(1, a / ri))
        t1 = min(t1, t2)
        th = np.concatenate([max(t1, 1e-9) * x, t2 + (np.pi / 2 - t2) * x])
        wt = 2 * np.concatenate([t1 * wx, (np.pi / 2 - t2) * wx]) * np.sin(th) * wi * ri * ri
        out.append((th, wt))
    return r, out


def overlaps(a, h, m, rows, cols, r, quad):
    """Integral of E_i . E_j over the ball less the cylinder; rows, cols are [(ell, tm, radial)]."""

    def table(groups):
        th = np.array([q[0] for q in quad])
        y = np.array([angular(ell, m, th)[[1, 2] if tm else [0, 0]] for ell, tm, _ in groups])
        f = [g[:, 1:] if tm else np.stack([g[:, 0], 0 * g[:, 0]], 1) for _, tm, g in groups]
        return y.transpose(3, 0, 1, 2, 4), f

    (yr, fr), (yc, fc) = table(rows), table(cols)
    wt = np.array([q[1] for q in quad])[:, None, None, None, :]
    A = (yr * wt).reshape(r.size, 2 * len(rows), -1) @ yc.reshape(
        r.size, 2 * len(cols), -1
    ).transpose(0, 2, 1)
    A = A.reshape(r.size, len(rows), 2, len(cols), 2).transpose(1, 3, 2, 4, 0)
    owner = np.repeat(np.arange(len(cols)), [len(f) for f in fc])
    F = np.concatenate(fc)
    return np.vstack(
        [
            f.reshape(len(f), -1) @ (Ag[owner] * F[:, None]).sum(2).reshape(len(F), -1).T
            for f, Ag in zip(fr, A, strict=True)
        ]
    )


def ring_kernels(m, x, n, y):
    """Single layer and its normal derivative at x (normal n) of a ring of charge at y."""
    d = x - y
    rr = x[..., 0] * y[..., 0]
    u = np.maximum((d * d).sum(-1) / (2 * rr), 1e-300)
    chi = 1 + u
    mu = np.sqrt(2 / (2 + u))
    K = ellipkm1(u / (2 + u))
    q = [mu * K, chi * mu * K - 2 / mu * ellipe(mu * mu)]
    for j in range(1, m + 1):
        q.append((4 * j * chi * q[-1] - (2 * j - 1) * q[-2]) / (2 * j + 1))
    q0, q1 = q[m], q[m + 1]
    far = u > 0.2
    for out, j in ((q0, m), (q1, m + 1)):
        z = chi[far] + np.sqrt(chi[far] ** 2 - 1)
        out[far] = (
            np.sqrt(np.pi)
            * np.exp(gammaln(j + 0.5) - gammaln(j + 1))
            * z ** (-j - 0.5)
            * hyp2f1(0.5, j + 0.5, j + 1, z**-2)
        )
    dq = (m + 0.5) * (q1 - chi * q0) / (u * (2 + u))
    dchi = (d * n).sum(-1) / rr - u * n[..., 0] / x[..., 0]
    c = y[..., 0] / (2 * np.pi * np.sqrt(rr))
    return c * q0, c * (dq * dchi - q0 * n[..., 0] / (2 * x[..., 0]))


def boundary(a, h, m, parity, kmax, p=10, levels=9):
    """Nystrom matrices S and K' on the upper half of the cylinder's outline."""
    panels = []
    for start, normal in (((0, h), (0, 1)), ((a, 0), (1, 0))):
        start, end = np.array(start, float), np.array([a, h])
        count = int(np.hypot(*(end - start)) * kmax / 5) + 2
        t = np.concatenate([np.arange(count) / count, 1 - 0.4 ** np.arange(1, levels) / count, [1]])
        panels += [
            (start + (end - start) * s, start + (end - start) * e, normal) for s, e in pairwise(t)
        ]
    g, wg = gauss(0, 1, p)
    X = np.vstack([s + np.outer(g, e - s) for s, e, _ in panels])
    N = np.repeat([n for *_, n in panels], p, 0).astype(float)
    W = np.concatenate([wg * np.hypot(*(e - s)) for s, e, _ in panels])
    S, K = np.zeros((2, len(X), len(X)))
    t, wt = gauss(0, 1, 40)
    t, wt = t**4, 4 * t**3 * wt
    inverse = np.linalg.inv(np.polynomial.legendre.legvander(2 * g - 1, p - 1))
    for flip, sign in ((1, 1), (-1, parity)):
        for j, (s, e, _) in enumerate(panels):
            s, e = s * [1, flip], e * [1, flip]
            size, cols = np.hypot(*(e - s)), slice(j * p, j * p + p)
            ks = [
                k * wg * size
                for k in ring_kernels(m, X[:, None], N[:, None], (s + np.outer(g, e - s))[None])
            ]
            t0 = np.clip((X - s) @ (e - s) / size**2, 0, 1)
            near = np.hypot(*(X - s - np.outer(t0, e - s)).T) < size
            t0 = t0[near, None]
            tt, ww = (
                np.hstack([t0 * (1 - t), t0 + (1 - t0) * t]),
                np.hstack([t0 * wt, (1 - t0) * wt]) * size,
            )
            L = np.polynomial.legendre.legvander(2 * tt - 1, p - 1) @ inverse
            for k, fine in zip(
                ks,
                ring_kernels(m, X[near, None], N[near, None], s + tt[..., None] * (e - s)),
                strict=True,
            ):
                k[near] = np.einsum("iq,iqp->ip", fine * ww, L)
            S[:, cols] += sign * ks[0]
            K[:, cols] += sign * ks[1]
    return X, N, 2 * W * X[:, 0], S, K


def surface_statics(a, h, m, parity, eps, kmax, groups, refine=1):
    """Factors (U, Z) with U @ Z.T = M12 M22^-1 M21 for the whole infinite static set."""
    X, N, W, S, K = boundary(a, h, m, parity, kmax, levels=9 * refine, p=6 + 4 * refine)
    r, th = np.hypot(*X.T), np.arctan2(*X.T)
    nr, nt = (
        N[:, 0] * np.sin(th) + N[:, 1] * np.cos(th),
        N[:, 0] * np.cos(th) - N[:, 1] * np.sin(th),
    )
    sb, psi, dpsi, ss = [], [], [], []
    for i, (ell, tm, k) in enumerate(groups):
        y = angular(ell, m, th)
        yn = y[:, 0] * nr + y[:, 1] * nt
        sb.append((eps - 1) * (radial_rs(ell, tm, k, eps, r) * yn).sum(1))
        s = (1 - eps) * radial_rs(ell, tm, k, eps, np.ones(1))[:, 2] / (2 * ell + 1)
        psi.append(s * r**ell * y[2, 0])
        dpsi.append(s * r ** (ell - 1) * (ell * yn[2] + np.sqrt(ell * (ell + 1)) * yn[1]))
        ss.append(s * np.sqrt(2 * ell + 1) * (np.arange(len(groups)) == i))
    sb, psi, dpsi, ss = map(np.vstack, (sb, psi, dpsi, ss))
    sigma = np.linalg.solve(
        (eps + 1) / 2 * np.eye(len(X)) + (eps - 1) * K, (sb - (eps - 1) * dpsi).T
    ).T
    return np.hstack([ss, psi * W, sb * W]), np.hstack([ss, sigma, psi + sigma @ S.T])


def matrix(m, parity, kmax, kind, a=0.5**0.5, h=0.5**0.5, eps=4.0, kmax_static=None, refine=1):
    """Basis wave numbers and the effective matrix; kind is "vsc", "vc", "none" or "exact".

    "exact" eliminates the whole static set by surface charges. refine=2 makes every quadrature
    finer, to measure its error.
    """
    groups = rs_groups(m, parity, eps, kmax)
    k = np.concatenate([g[2] for g in groups])
    ks = kmax_static or kmax * (3.434 if kind == "vc" else 3.276)
    top = ks if kind in ("vsc", "vc") else kmax
    r, quad = shells(a, h, m, [int(top)], top, refine)
    rs = [(ell, tm, radial_rs(ell, tm, kk, eps, r)) for ell, tm, kk in groups]
    M = np.eye(k.size) + (1 - eps) * overlaps(a, h, m, rs, rs, r, quad)
    if kind in ("vsc", "vc"):
        st = [
            (ell, True, radial_static(ell, static_roots(ell, kind, eps, ks), kind, eps, r))
            for ell in range(m, int(ks))
            if (-1) ** (ell + m) == parity
        ]
        st = [g for g in st if len(g[2])]
        B = (1 - eps) * overlaps(a, h, m, rs, st, r, quad)
        C = (1 - eps) * overlaps(a, h, m, st, st, r, quad)
        M -= B @ sl.solve(np.eye(len(C)) + C, B.T)
    if kind == "exact":
        U, Z = surface_statics(a, h, m, parity, eps, kmax, groups, refine)
        M -= U @ Z.T
    return k, M


def resonances(m, parity, kmax, kind, **body):
    """All eigenvalues of one block; the keywords are those of `matrix`."""
    k, M = matrix(m, parity, kmax, kind, **body)
    s = 1 / np.sqrt(k)
    return 1 / sl.eigvals(s[:, None] * M * s)
