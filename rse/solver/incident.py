"""The regular waves that light a block, and how they drive the body, at any k in a range.

With χ = eps - 1, screened by the statics, a wave W has the source b_n = ∫ E_n χ W and the Born
term ∫ W χ W. Both are computed at a few nodes, and interpolated in κ².
"""

import math
from dataclasses import dataclass

import numpy as np

from rse.linalg.dense import times
from rse.linalg.quadrature import cardinal, gauss
from rse.operators import radiation
from rse.operators.statics.perturbation import Perturbation
from rse.support.arrays import Array, total

_NODES_PER_K = 0.6  # and a few to spare: about five digits at any size, and more for small bodies
_SPARE_NODES = 5
_SHARE_OF_TOL = 0.1  # of the subspace's, that is left to the interpolation
_LEAST_SPAN = 0.1  # of the highest k; nodes in a narrower range would be ill conditioned


def _node_count(high: float, tol: float) -> int:
    """The error of n nodes is about (κ/2)^2n / (2n)!, as for cos(κr)."""
    count = int(_NODES_PER_K * high) + _SPARE_NODES
    log_error = math.log(_SHARE_OF_TOL * tol)
    while 2 * count * math.log(high / 2) - math.lgamma(2 * count + 1) > log_error:
        count += 1
    return count


class Incident:
    """`basis` and `lighting` have each wave at each node."""

    def __init__(self, perturbation: Perturbation, k: Array, top: int, tol: float) -> None:
        self.high = k.max()
        self.low = min(k.min(), (1 - _LEAST_SPAN) * self.high)
        self._nodes = np.unique(k)
        if self._nodes.size > (count := _node_count(self.high, tol)):
            self._nodes = np.sqrt(gauss(count, self.low**2, self.high**2)[0])
        self.basis = radiation.regular_waves(perturbation.statics, self._nodes, top)
        self.waves = self.basis.waves()
        self.lighting = perturbation.lit_by(self.basis, np.eye(self.basis.size))
        self._mix = perturbation.mix

    def at(self, k: Array) -> "Frequencies":
        interpolation = self._interpolation(k)
        mix = self._mix.of_parts(k)
        parts = zip(mix.T, self.lighting.direct, strict=True)
        born = total(own[:, None, None] * _between(direct, interpolation) for own, direct in parts)
        return Frequencies(k, interpolation, mix, born)

    def _interpolation(self, k: Array) -> Array:
        """Each wave at k from those at the nodes: shape (waves, frequencies, nodes)."""
        if np.isin(k, self._nodes).all():
            return np.ones((self.waves.l.size, 1, 1)) * (k[:, None] == self._nodes)
        smooth = cardinal(self._nodes.size, (k**2 - self.low**2) / (self.high**2 - self.low**2))
        leading_power = self.waves.l - 1 + self.waves.te  # the rest of a wave is smooth in κ²
        return smooth * (k[:, None] / self._nodes) ** leading_power[:, None, None]


@dataclass(frozen=True)
class Frequencies:
    """Real wave numbers, with what the incident waves need at each."""

    k: Array
    interpolation: Array
    mix: Array  # the factor of each part of the `Lighting`
    born: Array  # ∫ W χ W: shape (frequencies, waves, waves)

    def __getitem__(self, index: Array | slice) -> "Frequencies":
        return Frequencies(
            self.k[index], self.interpolation[:, index], self.mix[index], self.born[index]
        )

    def at(self, parts: Array, mix: Array | None = None) -> Array:
        """From each part's rows over the waves at the nodes, to (frequencies, waves, rows)."""
        if mix is None and self.mix.shape[1] == 1:
            return _interpolated(parts[0], self.interpolation)
        pairs = zip((self.mix if mix is None else mix).T, parts, strict=True)
        return total(
            own[:, None, None] * _interpolated(rows, self.interpolation) for own, rows in pairs
        )


def _between(matrix: Array, interpolation: Array) -> Array:
    """From a matrix between the waves at the nodes, to the shape (frequencies, waves, waves)."""
    pairs = zip(np.split(matrix, len(interpolation)), interpolation, strict=True)
    parts = [_interpolated(row, interpolation) @ own[..., None] for row, own in pairs]
    return np.concatenate(parts, axis=2).swapaxes(1, 2)


def _interpolated(rows: Array, interpolation: Array) -> Array:
    waves, _, nodes = interpolation.shape
    by_wave = np.ascontiguousarray(rows.T).reshape(waves, nodes, -1)
    return times(interpolation, by_wave).swapaxes(0, 1)
