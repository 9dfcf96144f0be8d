"""The perturbation on a substrate, whose reflection lights the body again.

After those of the body alone, a vector z holds the amplitudes y of the reflected field in the
`Reflection.fields` U, and the moments p of the polarisation with them. So F stays linear in C(k):

    zᵀ Q z = (the body's own form, of its field plus U y) - 2 y·p + p·C(k) p.

It is stationary where p = ∫ U (eps - 1) E and y = C p (docs/beyond.md, "A substrate").
"""

import numpy as np

from rse_solver.basis.channels import Basis
from rse_solver.linalg.dense import mixed, times
from rse_solver.operators.statics.elimination import Series
from rse_solver.operators.statics.perturbation import Lighting, Mix, Perturbation
from rse_solver.operators.substrate.reflection import Reflection
from rse_solver.support.arrays import Array


class Reflected(Perturbation):
    def __init__(self, alone: Perturbation) -> None:
        self.statics = alone.statics
        self._alone = alone
        reflection = Reflection(self.statics.problem, self.statics.whole)
        self.mix = Mix(self.statics.problem.resonator, reflection)
        self.corner = reflection.terms
        self._polynomials = reflection.basis
        self._fields = reflection.fields

        count = self._fields.shape[1]
        self._own = slice(0, alone.further.stop)
        self._y = slice(self._own.stop, self._own.stop + count)
        self._p = slice(self._y.stop, self._y.stop + count)
        self.further = slice(alone.further.start, self._p.stop)
        self._source, self._output, direct, _ = alone.lit_by(self._polynomials, self._fields)
        self._direct = self._fields.T @ direct

    def _extended(self, own: Array) -> Array:
        """With zeros for y and p, along the axis before the last."""
        padding = [(0, 0)] * own.ndim
        padding[-2] = 0, self.further.stop - own.shape[-2]
        return np.pad(own, padding)

    def terms(self, z: Array) -> Array:
        y = z[self._y]
        result = self._extended(self._alone.terms(z[self._own]) + times(self._source, y))
        result[:, self._y] = times(self._output.swapaxes(1, 2), z[self._own]) + self._direct @ y
        result[0, self._y] -= z[self._p]
        result[0, self._p] -= y
        return result

    def _bordered(self, own: Array, source: Array, output: Array, direct: Array) -> Array:
        """A matrix over some of the body's own unknowns, extended over y and p."""
        count = len(direct)
        nothing = np.zeros((len(own), count))
        rows = [[own, source, nothing], [output.T, direct, 0 * direct]]
        return np.block([*rows, [nothing.T, 0 * direct, 0 * direct]])

    def _join(self, matrix: Array) -> None:
        """Add the term in y·p, which is in the last rows and columns."""
        p = np.arange(-len(self._direct[0]), 0)
        matrix[p, p - p.size] = matrix[p - p.size, p] = -1

    def matrices(self) -> Array:
        parts = self._alone.matrices(), self._source, self._output, self._direct
        result = np.array(list(map(self._bordered, *parts)))
        self._join(result[0])
        return result

    def system(self, mix: Array) -> Array:
        own, powers = np.split(mix, [len(self._direct)])
        charges = self._alone.further
        source, output = (mixed(own, part[:, charges]) for part in (self._source, self._output))
        direct = mixed(own, self._direct) + 0j
        matrix = self._bordered(self._alone.system(own), source, output, direct)
        self._join(matrix)
        last = slice(len(matrix) - len(direct), None)
        matrix[last, last] = np.tensordot(powers, self.corner, 1)
        return matrix

    def source(self, a: Array, mix: Array) -> Array:
        own = mix[:, : len(self._direct)]
        by_part = times(self._output[:, self.states].swapaxes(1, 2), a)
        moments = np.sum(own.T[:, None] * by_part, axis=0)
        return np.vstack([self._alone.source(a, own), -moments, 0 * moments])

    def screening(self, further: Array, mix: Array) -> Array:
        own = mix[:, : len(self._direct)]
        charges, y, _ = np.split(
            further, np.subtract([self._y.start, self._y.stop], self.states.stop)
        )
        by_part = times(self._source[:, self.states], y)
        return self._alone.screening(charges, own) - np.sum(own.T[:, None] * by_part, axis=0)

    def duals(self, z: Array) -> Array:
        return np.vstack([self._alone.duals(z[self._own]), z[self._own.stop :]])

    def test_vectors(self, z: Array) -> Array:
        """Each of y and p is tested on the equation that gives it."""
        own = self._alone.test_vectors(z[self._own])
        return np.vstack([own, z[self._p].conj(), z[self._y].conj()])

    def pieces(self, z: Array) -> list[Array]:
        pieces = [self._extended(own) for own in self._alone.pieces(z[self._own])]
        pieces[-1][self._own.stop :] = z[self._own.stop :]
        return pieces

    def uniform_sources(self) -> Array:
        return self._extended(self._alone.uniform_sources())

    def driven(self, k: Array, z: Array, waves: Basis, amplitudes: Array) -> Series:
        amplitudes = np.vstack([times(self._fields, z[self._y]), amplitudes])
        return self._alone.driven(k, z[self._own], self._polynomials + waves, amplitudes)

    def lit_by(self, waves: Basis, amplitudes: Array) -> Lighting:
        count = self._polynomials.size
        padded = np.pad(amplitudes, ((count, 0), (0, 0)))
        source, output, direct, alone = self._alone.lit_by(self._polynomials + waves, padded)
        moments = self._fields.T @ direct[:, :count]
        source, output = (
            self._extended(np.concatenate([own, moments], axis=1)) for own in (source, output)
        )

        def radiated(z: Array, amplitudes: Array) -> Array:
            with_reflection = np.vstack([self._fields @ z[self._y], amplitudes])
            return alone(z[self._own], with_reflection)[:, count:]

        return Lighting(source, output, direct[:, count:], radiated)
