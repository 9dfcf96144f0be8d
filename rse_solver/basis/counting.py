"""The paper's N1 and N2, estimated from the density of Bessel zeros without finding a root."""

import numpy as np

from rse_solver.basis import roots
from rse_solver.basis.symmetry import Block
from rse_solver.support.arrays import Array

_SAMPLES = 200  # of l, for the midpoint rule over it
_ARC_EXPONENT = 0.6  # an empirical shape for the share of the leaky arc that lies inside a circle


def resonant_states(block: Block, eps: float, kmax: float) -> float:
    l, multiplicity = _degrees(block, roots.highest_l(eps, kmax))
    # Each l has about l leaky roots, on an arc from |k| = 0.66 l to l.
    reach = kmax / eps**0.5 / np.maximum(l, 0.5)
    share = np.clip((reach - roots.LEAKY_ONSET) / (1 - roots.LEAKY_ONSET), 0, 1) ** _ARC_EXPONENT
    polarizations = 1 if block.polarization else 2
    return polarizations * float(np.sum(multiplicity * (2 * _zeros(l, kmax) + l * share)))


def static_modes(block: Block, kmax_static: float) -> float:
    if block.polarization == "TE":
        return 0.0
    l, multiplicity = _degrees(block, kmax_static)
    return float(np.sum(multiplicity * _zeros(l, kmax_static)))


def _degrees(block: Block, top: float) -> tuple[Array, Array | float]:
    """Samples of l, and how many of the block's harmonics each stands for."""
    if block.l is not None:
        return np.array([block.l + 0.5]), 1
    low = min(block.m or 0, top)
    step = (top - low) / _SAMPLES
    l = low + step * (np.arange(_SAMPLES) + 0.5)
    per_l = 2 * l + 1 if block.m is None else 1
    return l, step * per_l / 2 ** np.count_nonzero(block.parities)


def _zeros(l: Array, cut: float) -> Array:
    """Of j_l below `cut`, by the WKB phase."""
    cosine = np.minimum(l / cut, 1) if cut else np.ones(l.size)
    return cut / np.pi * (np.sqrt(1 - cosine**2) - cosine * np.arccos(cosine))
