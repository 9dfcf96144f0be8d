"""Bodies without an axis: Green's identity for the potential, on a product grid for each patch.

    ψ(x) + ∮ [eps] ∂G/∂n (ψ(y) - ψ(x)) = ∮ [eps] (G n·(E(y) - E(x)) + ∂G/∂n E(x)·(y - x))

The terms in ψ(x) add up to eps(x) ψ(x), and those in E(x) to zero. So written, they cancel the
singularities on faces, edges and junctions alike, and near patches need only a finer Gauss rule
(docs/beyond.md, "Surface statics").
"""

import numpy as np
import scipy.linalg

from rse.basis.channels import Basis
from rse.basis.symmetry import Block
from rse.linalg.dense import times
from rse.operators.statics.panel_mesh import Mesh
from rse.operators.statics.panel_rule import Moments, PanelRule
from rse.support.arrays import Array


class Panels:
    def __init__(self, mesh: Mesh, block: Block, eps: Array) -> None:
        self._mesh = mesh
        self._eps = eps
        self._jump = eps[mesh.back] - eps[mesh.front]
        self._signs = np.where(mesh.scene.images < 0, block.parities, 1).prod(axis=1)
        self.weights = len(self._signs) * self._jump * mesh.area
        self._single = np.tensordot(self._signs, mesh.single, 1)
        system = np.tensordot(self._signs, mesh.double, 1) * self._jump
        system[np.diag_indices_from(system)] += 1 - (mesh.double @ self._jump).sum(axis=0)
        self._factors = scipy.linalg.lu_factor(system.T, overwrite_a=True, check_finite=False)

    def traces(self, basis: Basis) -> Array:
        """E·n, and the terms in E(x): their real part and, with loss, their imaginary part."""
        linear = np.tensordot(self._eps, self._mesh.linear, 1)
        parts = [linear.real, linear.imag] if np.iscomplexobj(linear) else [linear]
        return basis.trace(self._mesh.x, np.array([self._mesh.normals, *parts]))

    def potential(self, traces: list[Array]) -> Array:
        normal, linear, *lossy = traces
        source = times(self._single, self._jump[:, None] * normal) + linear
        if lossy:
            source += 1j * lossy[0]
        columns = source if lossy else source.view(float)  # a real system takes real columns
        solution = scipy.linalg.lu_solve(self._factors, columns, trans=1, check_finite=False)
        return np.ascontiguousarray(solution).view(source.dtype)

    def gradient(self, traces: list[Array], points: Array) -> Array:
        """Close to an interface, extrapolated from two points further off."""
        scene = self._mesh.scene
        shifts = self._mesh.clearance(points)
        near = points + shifts
        far = points + 2 * shifts
        same_region = scene.region(near) == scene.region(far)
        close = shifts.any(axis=1) & same_region & ~self._mesh.clearance(far).any(axis=1)
        both = self._gradient(traces, np.vstack([near, far[close]]))
        values = both[:, : len(points)]
        values[:, close] = 2 * values[:, close] - both[:, len(points) :]
        return values

    def _gradient(self, traces: list[Array], points: Array) -> Array:
        """By Green's identity: eps ψ = ∮ [eps] (G E·n - ψ ∂G/∂n)."""
        scene = self._mesh.scene
        densities = self._jump[:, None] * np.array([traces[0], self.potential(traces)])
        moments: dict[PanelRule, Moments] = {}
        total = np.zeros((len(points), 3, densities.shape[2]), complex)
        for sign, flip in zip(self._signs, scene.images, strict=True):
            for panel, rule, targets in self._mesh.batches(points * flip):
                if rule not in moments:
                    moments[rule] = rule.moments(densities[:, panel.columns])
                own = rule.gradient(points[targets] * flip, moments[rule])
                total[targets] += sign * flip[:, None] * own
        return total.transpose(2, 0, 1) / self._eps[scene.region(points)][:, None]
