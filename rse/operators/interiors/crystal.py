"""The interior of a crystal with a real tensor A, whose mean is 1 (docs/beyond.md, "Crystals").

Its potential is u + h. The polynomial u takes the volume charge, div A (E' - ∇u) = 0, as if the
crystal filled the basis sphere. The rest solves div A ∇h = 0, and is φ - u on the boundary.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import splu

from rse.basis import polynomials
from rse.basis.channels import Basis
from rse.linalg.dense import by_real_columns, times
from rse.operators import overlaps
from rse.operators.interiors.interior import Interior
from rse.operators.interiors.laplace import Laplace
from rse.operators.problem import Problem
from rse.operators.shells import RegionRules
from rse.operators.susceptibility import CRYSTAL_REACH
from rse.operators.transform import Transform
from rse.support.arrays import Array, total

_SPARE_DEGREES = 2  # of the polynomials, beyond the cut-off of the states


class _Tables(NamedTuple):
    sources: scipy.sparse.csr_array  # ∫ ∇u·A E over the basis sphere: (polynomials, functions)
    flux: Array  # n·A (E - ∇u) + Λ u, which the function drives out with φ = 0
    normal: Array  # n·E


class CrystalInterior(Interior[_Tables]):
    def __init__(
        self, problem: Problem, whole: Basis, rules: RegionRules, plain: Laplace, tensor: Array
    ) -> None:
        """`plain` is the region's problem for an isotropic eps."""
        super().__init__()
        self.region = plain.region
        self.nodes = plain.nodes
        self._plain = plain
        self._stretched = Laplace(problem, plain.region, tensor)
        self.stiffness = self._stretched.flux - plain.flux
        self._conormals = plain.normals @ tensor

        degree = int(problem.kmax) + _SPARE_DEGREES
        self._polynomials = polynomials.basis(problem.block, degree, whole.l.max() + CRYSTAL_REACH)
        self._in_region = rules.of_tensor(self.region, tensor)
        self._in_sphere = rules.of_sphere(tensor, degree + 1)
        stiffness = overlaps.sparse(self._in_sphere, self._polynomials, self._polynomials)
        self._solve = by_real_columns(splu(stiffness.tocsc()).solve)
        self._u = plain.potentials(self._polynomials)
        self._whole = whole

    @cached_property
    def _own_flux(self) -> Array:
        """Of each polynomial."""
        (conormal,) = self._plain.along(self._polynomials, self._conormals[None])
        return conormal + self._u @ self._stretched.flux.T

    def _tabulate(self, basis: Basis) -> _Tables:
        sources = -overlaps.sparse(self._in_sphere, self._polynomials, basis)  # their field is -∇u
        normal, conormal = self._plain.along(basis, np.array([self._plain.normals, self._conormals]))
        return _Tables(sources, conormal + sources.T @ self._solved_flux, normal)

    @cached_property
    def _solved_flux(self) -> Array:
        return self._solve(self._own_flux)

    def charges(self, basis: Basis) -> Array:
        tables = self._tables(basis)
        return tables.flux - tables.normal

    def _amplitudes(self, bases: list[Basis], x: Array) -> Array:
        """Of the polynomials in u."""
        return self._solve(total(own.sources @ rows for own, rows in self._each(bases, x)))

    @cached_property
    def _transform(self) -> Transform:
        return Transform(self._in_region, self._whole + self._polynomials)

    def direct(self, bases: list[Basis], x: Array) -> Array:
        """∮ u flux - ∫ E·A ∇u, for each function E."""
        amplitudes = self._amplitudes(bases, x)
        transform = self._transform if len(x) == self._whole.size else None
        transform = transform or Transform(self._in_region, sum(bases[1:], bases[0]) + self._polynomials)
        volume = transform(np.vstack([np.zeros_like(x), amplitudes]))[: len(x)]
        u = self._plain.area[:, None] * times(self._u.T, amplitudes)
        return volume + np.vstack([times(own.flux, u) for own, _ in self._each(bases, x)])

    def gradient(self, bases: list[Basis], x: Array, potential: Array, points: Array) -> Array:
        amplitudes = self._amplitudes(bases, x)
        rest = potential - times(self._u.T, amplitudes)
        return self._stretched.gradient(rest, points) - self._polynomials.field(amplitudes, points)
