"""Bodies without an axis: Green's identity for the potential, on a product grid for each patch.

    ψ(x) + ∮ [eps] ∂G/∂n (ψ(y) - ψ(x)) = ∮ [eps] (G n·(E(y) - E(x)) + ∂G/∂n E(x)·(y - x))

The terms in ψ(x) add up to eps(x) ψ(x), and those in E(x) to zero. So written, they cancel the
singularities on faces, edges and junctions alike, and near patches need only a finer Gauss rule
(docs/beyond.md, "Surface statics").
"""

from functools import cached_property

import numpy as np

from rse_solver.basis.channels import Basis
from rse_solver.basis.sums import Traces
from rse_solver.basis.symmetry import Block
from rse_solver.linalg.dense import Factors, times
from rse_solver.operators.statics.charges import Boundary, Charges
from rse_solver.operators.statics.panel_mesh import Mesh
from rse_solver.operators.statics.panel_rule import Moments, PanelRule
from rse_solver.support.arrays import Array


class Panels(Boundary):
    """Its unknowns are ψ itself."""

    def __init__(self, mesh: Mesh, block: Block, parts: Array, beta: float) -> None:
        self.scene = mesh.scene
        self.beta = beta
        self._mesh = mesh
        self._layers = mesh.layers(beta)
        self._parts = parts
        self.jumps = parts[:, mesh.back] - parts[:, mesh.front]
        self.means = (parts[:, mesh.back] + parts[:, mesh.front]) / 2
        self._signs = np.where(mesh.scene.images < 0, block.parities, 1).prod(axis=1)
        self.area = len(self._signs) * mesh.area
        self.points = mesh.x
        self.normals = mesh.normals
        self._single = self._with_images(self._layers.single)

    def _with_images(self, layers: Array) -> Array:
        total = layers[0].astype(float)
        for sign, own in zip(self._signs[1:], layers[1:], strict=True):
            (np.add if sign > 0 else np.subtract)(total, own, out=total)
        return total

    def system(self, mix: Array) -> Array:
        jump = mix @ self.jumps
        medium = mix @ self._parts[:, 0]
        system = self._with_images(self._layers.double)
        system = system * jump
        diagonal = medium - times(self._layers.double.sum(axis=0, dtype=float), jump[:, None])[:, 0]
        system[np.diag_indices_from(system)] += diagonal
        return system

    @cached_property
    def _patterns(self) -> tuple[Array, Array]:
        """The distinct parts, and which of them each part is."""
        patterns, index = np.unique(self._parts, axis=0, return_inverse=True)
        return patterns, np.eye(len(patterns))[index.ravel()]

    def traces(self, basis: Basis) -> Traces:
        """E·n, and the terms in E(x) for each distinct part."""
        linear = np.tensordot(self._patterns[0], self._layers.linear, 1)
        return self.along(basis, self.points, np.array([self.normals, *linear]))

    def source(self, traces: list[Array], mix: Array) -> Array:
        normal, *linear = traces
        factors = (mix @ self._patterns[1]).T
        own = sum(factor * part for factor, part in zip(factors, linear, strict=True))
        return times(self._single, self.jump(mix) * normal) + own

    def source_of(self, density: Array) -> Array:
        return times(self.single, density)

    def unknowns_of(self, potential: Array, single: Factors) -> Array:
        return potential

    def normal_derivative(self, system: Array, single: Factors) -> Array:
        return single.solve(system)

    def potential(self, unknowns: Array) -> Array:
        return unknowns

    def dual(self, unknowns: Array) -> Array:
        """The charge that has this potential."""
        return self.area[:, None] * self._single_layer.solve(unknowns)

    @cached_property
    def _single_layer(self) -> Factors:
        """On a ground plane S vanishes, and so does ψ."""
        return Factors(self.single + np.diag(self._mesh.rests & (self.beta == 1)))

    @cached_property
    def single(self) -> Array:  # type: ignore[override]
        """`linear` would vanish with exact integrals, so it shows the error of the singular one."""
        mesh = self._mesh
        nodes = np.arange(len(mesh.x))
        linear = self._layers.linear
        both_sides = linear[mesh.back, nodes] - linear[mesh.front, nodes]
        return self._single + np.diag(np.sum(both_sides * mesh.normals, axis=1) / 2)

    def without_images(self, charges: Charges, points: Array) -> Array:
        """Close to an interface, extrapolated from two points further off."""
        shifts = self._mesh.clearance(points)
        near = points + shifts
        far = points + 2 * shifts
        same_region = self._mesh.region(near) == self._mesh.region(far)
        close = shifts.any(axis=1) & same_region & ~self._mesh.clearance(far).any(axis=1)
        both = self._gradient(charges, np.vstack([near, far[close]]))
        values = both[:, : len(points)]
        values[:, close] = 2 * values[:, close] - both[:, len(points) :]
        return values

    def _gradient(self, charges: Charges, points: Array) -> Array:
        """By Green's identity: eps ψ = ∮ (G s - [eps] ψ ∂G/∂n)."""
        scene = self._mesh.scene
        densities = np.array([charges.density, self.jump(charges.mix) * charges.unknowns])
        moments: dict[PanelRule, Moments] = {}
        total = np.zeros((len(points), 3, densities.shape[2]), complex)
        for sign, flip in zip(self._signs, scene.images, strict=True):
            for panel, rule, targets in self._mesh.batches(points * flip):
                if rule not in moments:
                    moments[rule] = rule.moments(densities[:, panel.columns])
                own = rule.gradient(points[targets] * flip, moments[rule])
                total[targets] += sign * flip[:, None] * own
        return total.transpose(2, 0, 1) / self.divisor(charges, points)

    def divisor(self, charges: Charges, points: Array) -> Array:
        eps = (charges.mix @ self._parts)[:, self._mesh.region(points), None]
        return np.where(eps, eps, 1)  # 0 beside a lone region
