"""Concentric spheres: one unknown charge on each, for a given l."""

import numpy as np

from rse_solver.basis import harmonics
from rse_solver.basis.channels import Basis
from rse_solver.basis.sums import Tabulated, Traces
from rse_solver.basis.symmetry import Block
from rse_solver.geometry.scene import Scene
from rse_solver.operators.statics.charges import Charges, SingleLayer
from rse_solver.support.arrays import NEAR_ZERO, Array


class Spheres(SingleLayer):
    def __init__(self, scene: Scene, block: Block, parts: Array) -> None:
        self._l = block.l or 0
        self._m = block.m or 0
        patches = scene.interfaces()
        nodes = [patch.nodes(1, 1) for patch in patches]
        heights = np.array([np.vdot(node.points, node.normals) for node in nodes])
        sides = np.array([(patch.back, patch.front) for patch in patches]).T
        inner, outer = np.where(heights > 0, sides, sides[::-1])
        self._radii = abs(heights)
        self.area = self._radii**2
        self.normals = np.tile([0.0, 0, 1], (len(patches), 1))
        self.points = self._radii[:, None] * self.normals
        super().__init__(parts[:, inner], parts[:, outer], *self._kernels(self._radii))

    def _kernels(self, r: Array) -> tuple[Array, Array]:
        """The potential of unit charge densities, and its slope (the mean of both sides)."""
        l = self._l
        r = r[:, None]
        near = np.minimum(r, self._radii)
        far = np.maximum(r, self._radii)
        single = self._radii**2 / far * (near / far) ** l / (2 * l + 1)
        return single, single / r * (np.sign(self._radii - r) * (l + 0.5) - 0.5)

    def along(self, basis: Basis, points: Array, directions: Array) -> Traces:
        """The directions are radial."""
        values = np.zeros((basis.size, len(points)))
        if any(channel.family.kind != "TE" for channel in basis):
            for channel, radial in zip(basis, basis.radial(points[:, 2]), strict=True):
                values[channel.functions] = radial[-1] * (channel.family.kind != "TE")
        return Tabulated(values * directions[:, None, :, 2])

    def without_images(self, charges: Charges, points: Array) -> Array:
        r, theta, phi = harmonics.spherical(points)
        r = np.maximum(r, NEAR_ZERO)
        value, slope = ((kernel @ charges.unknowns).T for kernel in self._kernels(r))
        y2, y3 = (harmonics.vector_harmonic(kind, self._l, self._m, theta, phi) for kind in (2, 3))
        tangential = np.sqrt(self._l * (self._l + 1)) * value / r
        local = tangential[:, None] * y2 + slope[:, None] * y3
        return np.einsum("fvp,pvx->fpx", local, harmonics.unit_vectors(theta, phi))
