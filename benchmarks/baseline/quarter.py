"""The paper's quarter sphere, turned so that it is the wedge |phi| < pi/4: four blocks."""

import numpy as np
import scipy.linalg as sl

from .cylinder import angular
from .sphere import both_signs, gauss, radial_rs, radial_static, roots, static_roots


def matrix(z_parity: int, y_parity: int, kmax: float, kmax_static: float, eps=4.0, step=1.0):
    """Basis wave numbers and the effective matrix (VSC) of one symmetry block."""
    r, wr = gauss(0, 1, int(0.6 * max(kmax, kmax_static)) + 16)
    radial, harmonics, rows, ks = [], {}, [], []

    def add(ell, tm, f, k):
        first = sum(len(g) for g in radial)
        radial.append(f)
        for m in range(ell + 1):
            if ((-1) ** (ell + m) == z_parity) == tm and (m or (y_parity == 1) == tm):
                h = harmonics.setdefault((ell, m, tm), len(harmonics))
                rows.extend((first + i, h) for i in range(len(f)))
                ks.extend(k)

    for ell in range(1, int(kmax) + 1):
        for tm in (False, True):
            k = both_signs(roots(ell, tm, eps, kmax / np.sqrt(eps)))
            if k.size:
                add(ell, tm, radial_rs(ell, tm, k, eps, r)[:, [1, 2] if tm else [0, 1]], k)
    for ell in range(int(kmax_static)):
        add(
            ell,
            True,
            radial_static(ell, static_roots(ell, "vsc", eps, kmax_static), "vsc", eps, r)[:, 1:],
            [],
        )
    k, (ri, hi), F = np.array(ks), np.array(rows).T, np.concatenate(radial)
    top = max(h[0] for h in harmonics)
    th, wt = gauss(0, np.pi, 2 * top + 16)
    ph, wp = gauss(-np.pi / 4, np.pi / 4, top + 16)
    Y = np.array([angular(ell, m, th)[[1, 2] if tm else [0, 0]] for ell, m, tm in harmonics])
    m = np.array([h[1] for h in harmonics])[:, None]
    cos, sin = np.cos(m * ph) / np.sqrt(np.pi * (1 + (m == 0))), np.sin(m * ph) / np.sqrt(np.pi)
    az = (cos, cos, sin) if y_parity == 1 else (sin, sin, -cos)
    M = np.eye(len(ri), dtype=complex)
    for c in (0, 1):
        for d in (0, 1):
            A = sum(
                ((Y[:, c, v] * wt * np.sin(th)) @ Y[:, d, v].T) * ((az[v] * wp) @ az[v].T)
                for v in range(3)
            )
            R = step * (F[:, c] * wr * r * r) @ F[:, d].T
            M += R[np.ix_(ri, ri)] * A[np.ix_(hi, hi)]
    n = k.size
    if len(M) == n:
        return k, M
    return k, M[:n, :n] - M[:n, n:] @ sl.cho_solve(sl.cho_factor(M[n:, n:].real), M[n:, :n])
