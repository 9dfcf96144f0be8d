"""The basis sphere with nothing in it: Δeps = 1 - eps throughout, which joins only equal l and m.

Its F⁻¹ is the Green's function of the medium, as far as the basis holds that.
"""

import numpy as np

from rse_solver.linalg.dense import times
from rse_solver.operators import overlaps
from rse_solver.operators.statics.surface import SurfaceStatics
from rse_solver.operators.transform import Transform
from rse_solver.support.arrays import Array, Operator


class EmptyBall:
    def __init__(self, statics: SurfaceStatics) -> None:
        basis = statics.resonant
        # The channels do not meet, so one column serves a function of each.
        position = basis.per_function(lambda family: np.arange(len(family)))
        columns = 1.0 * (position[:, None] == np.arange(position.max() + 1))
        nothing = statics.susceptibility.regions.weighted(np.zeros(1))
        rule = overlaps.perturbation(nothing, statics.problem.basis_eps)
        x = statics.extend(columns)
        whole = Transform(rule, statics.whole)(x)
        whole[basis.size :] += x[basis.size :]
        terms = np.array([*statics.propagator.free_terms(columns), statics.fold(whole)])
        self._terms = []  # each channel's, in the corner of a stack that is padded to the largest
        rows = []
        for channel in basis:
            own = slice(len(channel.family))
            self._terms.append(terms[:, channel.functions][:, own, own].copy())
            rows += list(channel.split(np.arange(basis.size))[..., 0])
        self._copies = [len(channel.mus) for channel in basis]
        self._shape = len(rows), columns.shape[1]
        self._places = np.concatenate(
            [i * self._shape[1] + position[r] for i, r in enumerate(rows)]
        )

    def _operator(self, blocks: list[Array]) -> Operator:
        stack = np.zeros((len(blocks), self._shape[1], self._shape[1]), blocks[0].dtype)
        for padded, block in zip(stack, blocks, strict=True):
            padded[: len(block), : len(block)] = block
        stack = np.repeat(stack, self._copies, axis=0)

        def apply(x: Array) -> Array:
            padded = np.zeros((np.prod(self._shape), x.shape[1]), x.dtype)
            padded[self._places] = x
            applied = times(stack, padded.reshape(*self._shape, -1))
            return applied.reshape(len(padded), -1)[self._places]

        return apply

    def apply(self, a: Array) -> Array:
        """Its Ṽ a."""
        return self._operator([own[2] for own in self._terms])(a)

    def inverse(self, free: Array, dtype: type) -> Operator:
        """Of its F, from the factors of S T⁻² and S T⁻¹."""
        first, second = free
        blocks = (np.linalg.inv(first * a + second * b - v) for a, b, v in self._terms)
        return self._operator([own.astype(dtype) for own in blocks])
