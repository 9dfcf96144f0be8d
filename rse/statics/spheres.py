"""Concentric spheres: one unknown charge on each, for a given l."""

import numpy as np

from rse.basis import harmonics
from rse.basis.channels import Basis
from rse.geometry.scene import Scene
from rse.geometry.symmetry import Block
from rse.support.arrays import Array


class Spheres:
    def __init__(self, scene: Scene, block: Block) -> None:
        patches, self.block = scene.interfaces(), block
        heights = np.array([np.vdot(*patch.nodes(1, 1)[:2]) for patch in patches])
        self.radii, self.jump = abs(heights), np.sign(heights) * [p.jump for p in patches]
        self.weights = self.jump * self.radii**2
        self.single, slope = self._kernels(self.radii)
        mean = np.diag([(patch.back + patch.front) / 2 for patch in patches])
        self.charge = np.linalg.solve(mean + self.jump[:, None] * slope, np.diag(self.jump))

    def _kernels(self, r: Array) -> tuple[Array, Array]:
        """The potential of unit charge densities, and its slope (the mean of both sides)."""
        l, r, a = self.block.l or 0, r[:, None], self.radii
        near, far = np.minimum(r, a), np.maximum(r, a)
        single = a * a / far * (near / far) ** l / (2 * l + 1)
        return single, single / r * (np.sign(a - r) * (l + 0.5) - 0.5)

    def traces(self, basis: Basis) -> Array:
        values = np.zeros((1, basis.size, self.radii.size))
        for channel in basis:
            if channel.family.kind != "TE":
                values[0, channel.functions] = channel.family.components(self.radii)[1]
        return values

    def potential(self, traces: list[Array]) -> Array:
        return self.single @ self.charge @ traces[0]

    def gradient(self, traces: list[Array], points: Array) -> Array:
        r, theta, phi = harmonics.spherical(points)
        r, l, m = np.maximum(r, 1e-100), self.block.l or 0, self.block.m or 0
        value, slope = ((kernel @ self.charge @ traces[0]).T for kernel in self._kernels(r))
        y2, y3 = (harmonics.vector_harmonic(kind, l, m, theta, phi) for kind in (2, 3))
        local = (np.sqrt(l * (l + 1)) * value / r)[:, None] * y2 + slope[:, None] * y3
        return np.einsum("fvp,pvx->fpx", local, harmonics.unit_vectors(theta, phi))
