"""The basis sphere with nothing in it: Δeps = 1 - eps throughout, which joins only equal l and m.

Its F⁻¹ is the Green's function of the medium, as far as the basis holds that.
"""

import numpy as np

from rse.operators import overlaps
from rse.operators.statics.surface import SurfaceStatics
from rse.operators.transform import Transform
from rse.support.arrays import Array, Operator


class EmptyBall:
    def __init__(self, statics: SurfaceStatics) -> None:
        basis = statics.resonant
        # The channels do not meet, so one column serves a function of each.
        position = basis.per_function(lambda family: np.arange(len(family)))
        columns = 1.0 * (position[:, None] == np.arange(position.max() + 1))
        nothing = statics.susceptibility.regions.weighted(np.zeros(1))
        x = statics.extend(columns)
        whole = Transform(overlaps.perturbation(nothing, statics.problem.basis_eps), statics.whole)(x)
        whole[basis.size :] += x[basis.size :]
        terms = np.array([*statics.propagator.free_terms(columns), statics.fold(whole)])
        self._channels = basis.channels
        self._terms = [
            terms[:, own.functions][:, : len(own.family), : len(own.family)].copy() for own in basis
        ]

    def _of_blocks(self, blocks: list[Array], x: Array) -> Array:
        result = np.empty(x.shape, np.result_type(x, *blocks[:1]))
        for channel, block in zip(self._channels, blocks, strict=True):
            np.matmul(block, channel.split(x), out=channel.split(result))
        return result

    def apply(self, a: Array) -> Array:
        """Its Ṽ a."""
        return self._of_blocks([own[2] for own in self._terms], a)

    def inverse(self, free: Array) -> Operator:
        """Of its F, from the factors of S T⁻² and S T⁻¹."""
        first, second = free
        blocks = [np.linalg.inv(first * a + second * b - v) for a, b, v in self._terms]
        return lambda x: self._of_blocks(blocks, x)
