"""One region alone: the potential without a volume charge that has given values on its boundary.

In a crystal with the tensor A, that is Laplace's problem in the coordinates A^(-1/2) x. The mesh is
stretched so, node by node, and keeps the singularities of the crystal's own edges.
"""

from functools import cached_property

import numpy as np

from rse_solver.basis.channels import Basis
from rse_solver.linalg.dense import Factors, times
from rse_solver.operators.problem import Problem
from rse_solver.operators.statics import boundary
from rse_solver.operators.statics.charges import Charges
from rse_solver.support.arrays import Array

_ONE_PART = np.ones((1, 1))  # as a mix


class Laplace:
    """`points`, outward `normals` and `area` are those of its `nodes`, without any stretch."""

    def __init__(self, problem: Problem, region: int, tensor: Array | None = None) -> None:
        self.region = region
        alone = np.eye(problem.scene.region_count)[[region]]
        self._boundary = self._stretched = boundary.of(problem, alone)
        self._stretch = np.eye(3)
        if tensor is not None:
            values, axes = np.linalg.eigh(tensor)
            self._stretch = axes / np.sqrt(values) @ axes.T
            self._stretched = boundary.of(problem, alone, tuple(map(tuple, self._stretch.tolist())))
        (outward,) = self._boundary.jumps
        self.nodes = np.flatnonzero(outward)
        self.outward = outward[self.nodes]  # ±1, along the boundary's normals
        self.points = self._boundary.points[self.nodes]
        self.normals = (outward[:, None] * self._boundary.normals)[self.nodes]
        self.area = self._boundary.area[self.nodes]

    def along(self, basis: Basis, directions: Array) -> Array:
        """Each function's component along directions[i, node]: shape (i, functions, nodes)."""
        return self._boundary.along(basis, self.points, directions).table

    def potentials(self, modes: Basis) -> Array:
        """Of some static modes: shape (modes, nodes)."""
        radial = self.points / np.linalg.norm(self.points, axis=1, keepdims=True)
        return self.along(modes.potentials(), radial[None])[0]

    @cached_property
    def single_layer(self) -> Factors:
        """Of S, from a charge density to its potential."""
        return Factors(self._stretched.single[np.ix_(self.nodes, self.nodes)])

    @cached_property
    def _slope(self) -> Array:
        """From the potential to its outward derivative, in the stretched coordinates."""
        system = self._stretched.system(_ONE_PART[0])[np.ix_(self.nodes, self.nodes)]
        return self._stretched.normal_derivative(system, self.single_layer)

    @cached_property
    def flux(self) -> Array:
        """Λ, from the potential h to n·A ∇h. Both systems of coordinates give one energy."""
        scale = self._stretched.area[self.nodes] / self.area / np.linalg.det(self._stretch)
        return scale[:, None] * self._slope

    def gradient(self, potential: Array, points: Array) -> Array:
        """At points of the region: shape (fields, points, 3)."""
        density, unknowns = np.zeros((2, self._boundary.area.size, potential.shape[1]), complex)
        density[self.nodes] = times(self._slope, potential)
        unknowns[self.nodes] = self._stretched.unknowns_of(potential, self.single_layer)
        charges = Charges(density, unknowns, _ONE_PART)
        return self._stretched.gradient(charges, points @ self._stretch) @ self._stretch
