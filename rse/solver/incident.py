"""The regular waves that light a block, and how they drive the body, at any k in a range.

With χ = eps - 1, screened by the statics, a wave W has the source b_n = ∫ E_n χ W and the Born
term ∫ W χ W. Both are computed at a few nodes, and interpolated in κ².
"""

import math

import numpy as np

from rse.linalg.dense import times
from rse.linalg.quadrature import cardinal, gauss
from rse.operators import radiation
from rse.operators.statics.surface import SurfaceStatics
from rse.support.arrays import Array

_NODES_PER_K = 0.6  # and a few to spare: about five digits at any size, and more for small bodies
_SPARE_NODES = 5
_SHARE_OF_TOL = 0.01  # that is left to the interpolation
_LEAST_SPAN = 0.1  # of the highest k; nodes in a narrower range would be ill conditioned


def _node_count(high: float, tol: float) -> int:
    """The error of n nodes is about (κ/2)^2n / (2n)!, as for cos(κr)."""
    count = int(_NODES_PER_K * high) + _SPARE_NODES
    log_error = math.log(_SHARE_OF_TOL * tol)
    while 2 * count * math.log(high / 2) - math.lgamma(2 * count + 1) > log_error:
        count += 1
    return count


class Incident:
    """`source` has a column for each wave at each node."""

    def __init__(self, statics: SurfaceStatics, k: Array, top: int, tol: float) -> None:
        self.high = k.max()
        self.low = min(k.min(), (1 - _LEAST_SPAN) * self.high)
        self._nodes = np.unique(k)
        if self._nodes.size > (count := _node_count(self.high, tol)):
            self._nodes = np.sqrt(gauss(count, self.low**2, self.high**2)[0])
        basis = radiation.regular_waves(statics, self._nodes, top)
        self.waves = basis.waves()
        size = statics.whole.size
        overlaps = statics.polarization(np.zeros((size, basis.size)), basis, np.eye(basis.size))
        self.source = statics.fold(overlaps[:size])
        self._born = overlaps[size:]

    def interpolation(self, k: Array) -> Array:
        """Each wave at k from those at the nodes: shape (waves, frequencies, nodes)."""
        if np.isin(k, self._nodes).all():
            return np.ones((self.waves.l.size, 1, 1)) * (k[:, None] == self._nodes)
        smooth = cardinal(self._nodes.size, (k**2 - self.low**2) / (self.high**2 - self.low**2))
        leading_power = self.waves.l - 1 + self.waves.te  # the rest of a wave is smooth in κ²
        return smooth * (k[:, None] / self._nodes) ** leading_power[:, None, None]

    def born(self, interpolation: Array) -> Array:
        """∫ W χ W: shape (frequencies, waves, waves)."""
        rows = np.split(self._born, len(interpolation))
        pairs = zip(rows, interpolation, strict=True)
        parts = [interpolated(row, interpolation) @ own[..., None] for row, own in pairs]
        return np.concatenate(parts, axis=2).swapaxes(1, 2)


def interpolated(rows: Array, interpolation: Array) -> Array:
    """From rows over the waves at the nodes, to the shape (frequencies, waves, rows)."""
    waves, _, nodes = interpolation.shape
    by_wave = np.ascontiguousarray(rows.T).reshape(waves, nodes, -1)
    return times(interpolation, by_wave).swapaxes(0, 1)
