"""A grid of directions on which products of spherical harmonics are interpolated exactly."""

import numpy as np

from rse_solver.basis import harmonics
from rse_solver.geometry.scene import Scene
from rse_solver.support.arrays import Array


class Directions:
    """For harmonics up to `degree`. Only the part on one side of the scene's mirrors is kept."""

    def __init__(self, scene: Scene, degree: int) -> None:
        self.scene = scene
        self.degree = degree
        self._count = degree + 2  # of polar angles; there are twice as many azimuths
        theta = np.pi * (np.arange(self._count) + 0.5) / self._count
        phi = np.pi * (np.arange(2 * self._count) + 0.5) / self._count
        in_x, in_y, in_z = scene.mirrors
        if in_x:
            phi = phi[np.cos(phi) > 0]
        if in_y:
            phi = phi[np.sin(phi) > 0]
        self.theta = theta[: self._count // 2] if in_z else theta
        self.phi = None if scene.axisymmetric else phi
        self.shape = 1 if scene.axisymmetric else phi.size, self.theta.size

    @property
    def solid_angles(self) -> Array:
        """Fejér's rule for the whole sphere: (phi, theta, 1). A ring's azimuth counts as 1."""
        even = np.arange(0, self._count, 2)
        integrals = np.where(even, 4, 2) / (1 - even**2)
        polar = np.cos(np.outer(self.theta, even)) @ integrals / self._count
        around = np.full(self.shape[0], 1 if self.phi is None else np.pi / self._count)
        return len(self.scene.images) * np.outer(around, polar)[..., None]

    def spread(self, points: Array, amounts: Array) -> Array:
        """Move amounts[point, r] from the points' directions onto the grid: (phi, theta, r)."""
        _, theta, phi = harmonics.spherical(points)
        in_x, in_y, in_z = self.scene.mirrors
        frequencies = np.arange(self.degree + 1)
        thetas = [theta, np.pi - theta] if in_z else [theta]
        images = len(self.scene.images)
        if self.phi is None:
            polar = _kernel(np.cos, frequencies, thetas, self.theta) / self._count
            return images / (2 * np.pi) * (polar.T @ amounts)[None]
        phis = [phi, -phi] if in_y else [phi]
        if in_x:
            phis += [np.pi - angle for angle in phis]
        total = np.zeros((*self.shape, amounts.shape[1]), amounts.dtype)
        # Even frequencies in phi go with cosines of theta, odd ones with sines.
        for wave, own in ((np.cos, frequencies[::2]), (np.sin, frequencies[1::2])):
            polar = _kernel(wave, frequencies, thetas, self.theta)
            around = _kernel(np.cos, own, phis, self.phi) + _kernel(np.sin, own, phis, self.phi)
            for j, column in enumerate(amounts.T):
                total[..., j] += (around.T * column) @ polar
        return total * images / (2 * self._count**2)


def _kernel(wave: np.ufunc, frequencies: Array, angles: list[Array], grid: Array) -> Array:
    """Dirichlet's kernel from each point's angle, and its mirror images, to the grid."""
    series = sum(wave(np.outer(angle, frequencies)) for angle in angles)
    return series * np.where(frequencies, 2, 1) @ wave(np.outer(frequencies, grid))
