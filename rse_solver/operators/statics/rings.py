"""Bodies of revolution: rings of charge σ ~ cos(m phi), by Nyström's method on the profile.

S is the single layer, and D its normal derivative (docs/beyond.md, "Surface statics").
"""

import numpy as np

from rse_solver.basis import harmonics
from rse_solver.basis.channels import Basis
from rse_solver.basis.sums import Traces, Untabulated
from rse_solver.basis.symmetry import Block
from rse_solver.geometry import curves
from rse_solver.linalg.dense import times
from rse_solver.operators.statics.charges import Charges, SingleLayer
from rse_solver.operators.statics.ring_kernel import Pairs
from rse_solver.operators.statics.ring_mesh import Mesh
from rse_solver.support.arrays import Array

_OFF_AXIS = 1e-5  # a field is evaluated this far from the axis, where the kernel is 0 / 0


class Rings(SingleLayer):
    def __init__(self, mesh: Mesh, block: Block, parts: Array, beta: float) -> None:
        self.scene = mesh.scene
        self.beta = beta
        self._mesh = mesh
        self._m = block.m or 0
        mirrored = mesh.scene.mirrors[2]
        self._signs = np.array([1, block.parities[2]] if mirrored else [1])  # of the mirror images
        weights = np.array([1, block.parities[2] if mirrored else -beta][: len(mesh.layers)])
        single, slope = np.tensordot(weights, mesh.layers_at(self._m), 1)
        # An image is just below a face that lies on the substrate, so its field has a jump there.
        slope[np.diag_indices_from(slope)] += beta / 2 * mesh.normals.imag * mesh.rests
        # On a ground plane it cancels the charge, so there might as well be no interface.
        felt = ~(mesh.rests & (beta == 1))
        super().__init__(parts[:, mesh.back * felt], parts[:, mesh.front * felt], single, slope)
        self.area = self._signs.size * mesh.area
        self.points = curves.vectors(mesh.x.real, 0, mesh.x.imag)
        self.normals = curves.vectors(mesh.normals.real, 0, mesh.normals.imag)

    def along(self, basis: Basis, points: Array, directions: Array) -> Traces:
        return Untabulated(basis, points, directions, azimuth=False)

    def without_images(self, charges: Charges, points: Array) -> Array:
        sigma = charges.unknowns
        x, y, z = points.T
        side = np.where((z < 0) & (self._signs.size > 1), -1, 1)  # the mesh covers only z > 0
        cleared = self._mesh.cleared(np.hypot(x, y) + 1j * side * z)
        rho = np.maximum(cleared.real, _OFF_AXIS)
        z = side * cleared.imag
        local = np.zeros((3, len(points), sigma.shape[1]), complex)  # along rho, z and phi
        for sign, flip in zip(self._signs, (1, -1), strict=False):
            kernels = self._gradient_kernels(rho + 1j * flip * z)
            local += sign * np.array([1, flip, 1])[:, None, None] * times(kernels, sigma)
        phi = np.arctan2(y, x)
        outward, up, around = local * harmonics.azimuthal(self._m, phi)[..., None]
        cos = np.cos(phi)[:, None]
        sin = np.sin(phi)[:, None]
        return np.array([cos * outward - sin * around, sin * outward + cos * around, up]).T

    def _gradient_kernels(self, x: Array) -> Array:
        kernels = Pairs.of(x[:, None], self._mesh.x).gradient(self._m) * self._mesh.area
        fine = self._mesh.fine_rule(self._mesh.neighbours(x))
        fine.put(Pairs.of(x[fine.neighbours.target, None], fine.y).gradient(self._m), kernels)
        return kernels
