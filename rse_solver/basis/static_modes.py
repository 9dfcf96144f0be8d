"""The eigenvalues λ of the sphere's static modes (the paper's Sec. III).

Inside the unit sphere a mode's potential is j_l(λr) Y_lm.
"""

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import spherical_jn

from rse_solver.support.arrays import Array
from rse_solver.support.memo import shared

# The zeros lie above l and about π apart or more, so a grid of this step brackets each alone.
_GRID_STEP = 2.0
_GRID_START = 0.3  # below the first zero of l = 0


def _f(x: Array, l: Array, eps: float) -> Array:
    """F of Eq. (24), over Aλ². Its zeros give the VSC set, Eqs. (32) and (33)."""
    return spherical_jn(l, x)


def _g(x: Array, l: Array, eps: float) -> Array:
    """G of Eq. (25), over A, with x j_l' = l j_l - x j_(l+1). Its zeros give VC, Eq. (29)."""
    return (eps * l + l + 1) * spherical_jn(l, x) - eps * x * spherical_jn(l + 1, x)


@shared(64)
def eigenvalues(static: str, eps: float, cut: float, degrees: range) -> dict[int, Array]:
    """Every λ < cut of the set "vsc" or "vc", by l. Those of "vsc" start with λ = 0.

    The eigenproblem is Eqs. (9) to (11), which on a sphere read as Eqs. (18) to (20). Two modes are
    orthogonal, Eq. (23), if one combination of F and G vanishes for both, Eqs. (26) and (27). The
    two sets take F alone, and G alone.
    """
    secular = _f if static == "vsc" else _g
    l, x = np.meshgrid(degrees, np.arange(_GRID_START, cut + _GRID_STEP, _GRID_STEP), indexing="ij")
    possible = x > l - _GRID_STEP
    l = l[possible]
    x = x[possible]
    negative = secular(x, l, eps) < 0
    left = np.flatnonzero((negative[:-1] != negative[1:]) & (l[:-1] == l[1:]))
    zeros = find_root(secular, (x[left], x[left + 1]), args=(l[left], eps)).x
    first = [0.0] if static == "vsc" else []
    return {own: np.append(first, zeros[(l[left] == own) & (zeros < cut)]) for own in degrees}
