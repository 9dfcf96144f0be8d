"""The interior of a crystal with a real tensor A, whose mean is 1 (docs/beyond.md, "Crystals").

Its potential is u + h. The polynomial u takes the volume charge, div A (E' - ∇u) = 0, as if the
crystal filled the basis sphere. The rest solves div A ∇h = 0, and is φ - u on the boundary.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import splu

from rse_solver.basis import polynomials, sums
from rse_solver.basis.channels import Basis
from rse_solver.linalg.dense import by_real_columns, times
from rse_solver.operators import overlaps
from rse_solver.operators.problem import Problem
from rse_solver.operators.shells import RegionRules
from rse_solver.operators.statics.interiors.interior import Interior
from rse_solver.operators.statics.interiors.laplace import Laplace
from rse_solver.operators.susceptibility import CRYSTAL_REACH
from rse_solver.operators.transform import Transform
from rse_solver.support.arrays import Array, total

# A wave's series in the polynomials ends past its wave number, over a width that is the cube root
# of that. They go this many widths further, by a block's dimension; in three, the mesh errs more.
_WIDTHS = {2: 2.5, 3: 1.0}


class _Tables(NamedTuple):
    sources: scipy.sparse.csr_array  # ∫ ∇u·A E over the basis sphere: (polynomials, functions)
    flux: Array  # n·A (E - ∇u) + Λ u, which the function drives out with φ = 0


class CrystalInterior(Interior[_Tables]):
    def __init__(
        self, problem: Problem, whole: Basis, rules: RegionRules, plain: Laplace, tensor: Array
    ) -> None:
        super().__init__(plain)
        self._stretched = Laplace(problem, plain.region, tensor)
        self.stiffness = self._stretched.flux - plain.flux
        self._conormals = plain.normals @ tensor

        degree = int(problem.kmax + _WIDTHS[problem.block.dimension] * problem.kmax ** (1 / 3))
        self._polynomials = polynomials.basis(problem.block, degree, whole.l.max() + CRYSTAL_REACH)
        self._in_region = rules.of_tensor(plain.region, tensor)
        self._in_sphere = rules.of_sphere(tensor, degree + 1)
        stiffness = overlaps.sparse(self._in_sphere, self._polynomials, self._polynomials)
        self._solve = by_real_columns(splu(stiffness.tocsc()).solve)
        self._u = plain.potentials(self._polynomials)
        (conormal,) = plain.along(self._polynomials, self._conormals[None])
        self._flux_of_sources = self._solve(conormal + self._u @ self._stretched.flux.T)
        self._whole = whole

    def _tabulate(self, basis: Basis, normal: Array) -> tuple[_Tables, Array]:
        sources = -overlaps.sparse(self._in_sphere, self._polynomials, basis)  # their field is -∇u
        (flux,) = self.plain.along(basis, self._conormals[None])
        flux += sources.T @ self._flux_of_sources
        return _Tables(sources, flux), flux - normal

    def _amplitudes(self, bases: list[Basis], x: Array) -> Array:
        """Of the polynomials in u."""
        return self._solve(total(own.sources @ rows for own, rows in self._each(bases, x)))

    @cached_property
    def _transform(self) -> Transform:
        return Transform(self._in_region, self._whole + self._polynomials)

    def direct(self, bases: list[Basis], x: Array) -> Array:
        """∮ u flux - ∫ E·A ∇u, for each function E."""
        amplitudes = self._amplitudes(bases, x)
        if len(x) == self._whole.size:
            transform = self._transform
        else:
            transform = Transform(self._in_region, total([*bases, self._polynomials]))
        padded = np.vstack([np.zeros_like(x), amplitudes])
        volume = transform(padded, rows=slice(len(x)), columns=slice(len(x), None))[: len(x)]
        u = self.plain.area[:, None] * times(self._u.T, amplitudes)
        return volume + np.vstack([times(own.flux, u) for own, _ in self._each(bases, x)])

    def direct_matrix(self, basis: Basis) -> Array:
        sources, flux = self._kept[basis]
        volume = overlaps.matrix(self._in_region, basis, self._polynomials)
        return (volume + (flux * self.plain.area) @ self._u.T) @ self._solve(sources.toarray())

    def gradient(self, bases: list[Basis], x: Array, potential: Array, points: Array) -> Array:
        amplitudes = self._amplitudes(bases, x)
        rest = potential - times(self._u.T, amplitudes)
        of_u = -sums.field(self._polynomials, amplitudes, points)
        return of_u + self._stretched.gradient(rest, points)
