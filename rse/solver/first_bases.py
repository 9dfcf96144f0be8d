"""The basis sphere, the blocks and the first cut-offs that `solve` and `scatter` start from.

Too small a start misses modes, and too large a one wastes time. The numbers here were fitted to
keep the modes' drift well within `two_level.DRIFT` on the reference bodies of revolution;
`python -m benchmarks.calibrate drift` shows it.
"""

from collections.abc import Iterator

import numpy as np

from rse.basis import roots
from rse.basis.symmetry import Labels
from rse.operators.problem import Problem
from rse.resonator import Resonator
from rse.solver.taper import Taper
from rse.solver.two_level import Bases

# The small basis must pass the highest spatial frequency in the body. The stronger the perturbation
# (the rms of Δeps / eps, up to a bound), the further the states reach that make up a mode.
_STRONGEST = 0.7
_FACTOR = 1.05
_FACTOR_PER_STRENGTH = 0.9
_SPARE = 2
_SPARE_PER_STRENGTH = 6
_SPHERE_FACTOR = 2  # a sphere's blocks are so small that generosity costs nothing
_SPHERE_SPARE = 10
_WITHOUT_AXIS = 0.85  # there its diagonalisation costs as kmax⁹, so it is trimmed

_LARGE_OVER_SMALL = 1.15  # so that the first refinement has states to add
_HIGHEST_MODE = 0.46  # nκ / kmax at most, well below where the taper starts

# In scattering, each multipole l needs states: the cut-offs are at least factor * l + spare.
_SMALL_FOR_MULTIPOLE = 1.2, 5
_LARGE_FOR_MULTIPOLE = 1.4, 6

# The basis eps. A low one has many leaky states; its roots are tested within these bounds.
_LOWEST_EPS = 2
_LOWEST_EPS_FOR_SPHERES = 1.5
_HIGHEST_EPS = 100


def first_bases(
    resonator: Resonator, labels: Labels, reach: float, *, top: int | None, boost: float
) -> Iterator[Bases]:
    """For each block that can hold a mode with |κ| < reach or, if given, has l or m <= top.

    `boost` enlarges the small basis.
    """
    scene = resonator.scene
    if not scene.interfaces():
        return
    eps = _basis_eps(resonator)
    small = boost * _small_cut_off(resonator, eps, reach)
    large = max(_LARGE_OVER_SMALL * small, reach * eps**0.5 / _HIGHEST_MODE)
    if not scene.axisymmetric:
        small *= _WITHOUT_AXIS
    if top is None:
        top = _highest_label(resonator, reach)
    else:
        small = max(small, float(np.polyval(_SMALL_FOR_MULTIPOLE, top)))
        large = max(large, float(np.polyval(_LARGE_FOR_MULTIPOLE, top)))
    if (labels.m or 0) > top:
        return
    for block in labels.blocks(scene, top):
        problem = Problem(resonator, block, eps, round(float(large), 1), "surface", weight=Taper())
        yield Bases(problem, round(float(small), 1))


def _basis_eps(resonator: Resonator) -> float:
    """The commonest material leaves the least to do, unless another is far denser."""
    highest = abs(resonator.eps).max()
    sampled = resonator.sampled_eps
    values, counts = np.unique(np.append(sampled[sampled != 1].real, highest), return_counts=True)
    lowest = _LOWEST_EPS_FOR_SPHERES if resonator.scene.spherical else _LOWEST_EPS
    return float(np.clip(max(values[counts.argmax()], highest / 2), lowest, _HIGHEST_EPS))


def _small_cut_off(resonator: Resonator, eps: float, reach: float) -> float:
    frequency = reach * max(eps, abs(resonator.eps).max()) ** 0.5
    if resonator.scene.spherical:
        return _SPHERE_FACTOR * frequency + _SPHERE_SPARE
    strength = min(_STRONGEST, float(np.mean(abs(resonator.sampled_eps / eps - 1) ** 2)) ** 0.5)
    factor = _FACTOR + _FACTOR_PER_STRENGTH * strength
    return frequency * factor + _SPARE + _SPARE_PER_STRENGTH * strength


def _highest_label(resonator: Resonator, reach: float) -> int:
    """Of l or m: that of a wave trapped at the body's widest, or of the last leaky mode."""
    scene = resonator.scene
    girth = scene.farthest(np.array([1.0, 0, 0])) if scene.axisymmetric else 1
    trapped = reach * abs(resonator.eps).max() ** 0.5 * girth
    return int(max(trapped, roots.L_PER_LEAKY_K * reach)) + 1
