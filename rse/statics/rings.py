"""Bodies of revolution: rings of charge σ ~ cos(m phi), by Nyström's method on the profile.

(mean eps + [eps] K') σ = s and ψ = S σ, with S the single layer and K' its normal derivative.
A point (rho, z) of the profile is held as the complex number rho + i z.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.linalg
from scipy.spatial import KDTree
from scipy.special import ellipe, ellipkm1

from rse.basis import harmonics
from rse.basis.channels import Basis
from rse.geometry import curves
from rse.geometry.curves import Patch
from rse.geometry.scene import Scene
from rse.geometry.symmetry import Block
from rse.support.arrays import Array, cardinal, gauss, times
from rse.support.memo import shared

ORDER = 8  # nodes on a panel
_CLEARANCE = 2e-4  # the least distance from the profile at which a field is evaluated
_GRADING = 0.2  # the ratio of neighbouring panels at a corner


def _frame(patch: Patch, u: Array) -> tuple[Array, Array, Array]:
    """Points, normals and rho dl/du."""
    points, normals, area = curves.frame(patch.face, u, np.zeros(u.shape))
    return points @ [1, 0, 1j], normals @ [1, 0, 1j], area / (2 * np.pi)


def _sharpness(scene: Scene, patches: list[Patch]) -> Array:
    """For both ends of each patch: 0 where the interface runs on smoothly, up to 1 at a corner."""
    u = np.array([[0, 1e-6], [1, 1 - 1e-6]])
    ends, inward = np.concatenate([_frame(patch, u)[0] for patch in patches]).T
    inward = (inward - ends) / abs(inward - ends)
    others = np.array([ends, inward])
    others = np.hstack([others, -others.conj()])
    if scene.mirrors[2]:
        others = np.hstack([others, others.conj()])
    tree = KDTree(curves.vectors(others[0].real, others[0].imag))
    distance, nearest = tree.query(curves.vectors(ends.real, ends.imag), k=3)
    two_meet = np.sum(distance < 1e-6, axis=1) == 2  # the end itself, and one other
    onward = others[1][nearest[:, :2]].sum(axis=1) - inward
    turn = abs(np.angle(-onward / inward))
    return np.where(two_meet, np.minimum(1, turn / 1.2), 1).reshape(-1, 2)


class _Panels:
    """Pieces u = start + width t^power of the patches, for 0 < t < 1.

    They resolve the basis and the curvature, and shrink towards corners, where σ is singular.
    On the last, a power above 1 makes the charge per dt smooth again.
    """

    def __init__(self, scene: Scene, kmax: float) -> None:
        self.patches, rows = scene.interfaces(scene.mirrors), []
        for owner, sharpness in enumerate(_sharpness(scene, self.patches)):
            u = self._borders(self.patches[owner], kmax, sharpness)
            own = [[owner, low, high - low, 1] for low, high in pairwise(u)]
            own[0][3] = 1 + 2 * (sharpness[0] > 0.1)
            if sharpness[1] > 0.1:
                own[-1] = [owner, 1, u[-2] - 1, 3]
            rows += own
        owner, self.start, self.width, self.power = np.array(rows).T
        self.owner = owner.astype(int)

    @staticmethod
    def _borders(patch: Patch, kmax: float, sharpness: Array) -> Array:
        count = max(int(patch.lengths[0] * kmax / 7) + 1, int(np.sum(sharpness > 0.1)))
        u = np.linspace(0, 1, count + 1)
        for _ in range(12):
            normals = _frame(patch, np.clip(u, 1e-9, 1 - 1e-9))[1]
            bent = abs(np.angle(normals[1:] / normals[:-1])) > 0.6
            if not bent.any():
                break
            u = np.union1d(u, (u[1:] + u[:-1])[bent] / 2)
        levels = (sharpness * np.clip(np.log2(kmax) - 3, 1, 4)).astype(int)
        first, last = (_GRADING ** np.arange(1, count + 1) for count in levels)
        return np.unique(np.concatenate([u, u[1] * first, 1 - (1 - u[-2]) * last]))

    def at(self, panel: Array, t: Array) -> tuple[Array, Array, Array, Array]:
        """Points, normals, rho dl/du and du/dt, at t[i] on panel[i]."""
        start, width, power = (a[panel, None] for a in (self.start, self.width, self.power))
        u = np.clip(start + width * t**power, 1e-14, 1 - 1e-14)  # an end may lie on the axis
        points, normals, speed = np.empty((3, *u.shape), complex)
        for owner, patch in enumerate(self.patches):
            mine = self.owner[panel] == owner
            points[mine], normals[mine], speed[mine] = _frame(patch, u[mine])
        return points, normals, speed.real, abs(width) * power * t ** (power - 1)


_panels = shared(8)(_Panels)


def ring_count(scene: Scene, kmax: float) -> int:
    return ORDER * _panels(scene, kmax).owner.size if scene.interfaces() else 0


@dataclass(frozen=True)
class _Pairs:
    """Targets x and rings y, with what the kernel needs for every m."""

    x: Array
    y: Array
    excess: Array  # chi - 1 = |x - y|² / (2 rho rho')
    q0: Array  # the toroidal functions Q_(m - 1/2)(chi) for m = 0 and 1
    q1: Array

    @classmethod
    def of(cls, x: Array, y: Array) -> "_Pairs":
        excess = np.maximum(abs(x - y) ** 2, 1e-32) / (2 * x.real * y.real)
        modulus = np.sqrt(2 / (2 + excess))
        q0 = modulus * ellipkm1(excess / (2 + excess))
        return cls(x, y, excess, q0, (1 + excess) * q0 - 2 / modulus * ellipe(modulus**2))

    def kernels(self, m: int) -> tuple[Array, Array, Array]:
        """The potential G, and A and B in its gradient A (x - y) + B e_rho."""
        chi = 1 + self.excess
        # Rounding errors grow as Q falls; where the two meet, both are below 1e-8.
        felt = chi < np.cosh(18 / m) if m else True
        previous, q = self.q1 * felt, self.q0 * felt
        for j in range(m):
            previous, q = q, (4 * j * chi * q - (2 * j - 1) * previous) / (2 * j + 1)
        product = self.x.real * self.y.real
        scale = 1 / (2 * np.pi * np.sqrt(product))
        slope = scale * (m - 0.5) * (chi * q - previous) / (self.excess * (2 + self.excess))
        return scale * q, slope / product, -(slope * self.excess + scale * q / 2) / self.x.real

    def gradient(self, m: int) -> Array:
        """Of G cos(m phi), along rho, z and phi, without the factors in phi."""
        (single, along, radial), offset = self.kernels(m), self.x - self.y
        return np.array(
            [along * offset.real + radial, along * offset.imag, m * single / self.x.real]
        )


def _refine(kernels: Array, target: Array, panel: Array, fine: Array, weights: Array) -> None:
    """Put the fine rule's result in the place of the near pairs of target and panel."""
    by_panel = kernels.reshape(*kernels.shape[:2], -1, ORDER)
    by_panel[:, target, panel] = (fine[:, :, None] @ weights)[:, :, 0]


class _Layers:
    """S and K' of the rings, at the nodes or at their mirror images x."""

    def __init__(self, mesh: "_Mesh", mirrored: bool) -> None:
        self.area = mesh.area
        x, self.normals = (z.conj() if mirrored else z for z in (mesh.x, mesh.normals))
        self.far = _Pairs.of(x[:, None], mesh.x)
        # Near a panel, a target needs a finer rule, which crowds towards the closest point.
        self.target, self.panel, closest = mesh.neighbours(x)
        own = (self.target // ORDER == self.panel) & (not mirrored)
        closest[own] = gauss(ORDER)[0][self.target[own] % ORDER]
        y, self.weights = mesh.fine_rule(self.panel, closest)
        self.near = _Pairs.of(x[self.target, None], y)
        offset = self.near.x - y
        # On its own curve, (x - y)·n drowns in rounding errors as y nears x.
        same = mesh.panels.owner[self.target // ORDER] == mesh.panels.owner[self.panel]
        self.height = np.where(
            same[:, None] & (abs(offset) < 1e-5) & (not mirrored),
            mesh.curvature[self.target, None] / 2 * abs(offset) ** 2,
            (offset * self.normals[self.target, None].conj()).real,
        )

    def __call__(self, m: int) -> Array:
        normals = self.normals[:, None]
        single, along, radial = self.far.kernels(m)
        height = ((self.far.x - self.far.y) * normals.conj()).real
        both = np.array([single, along * height + radial * normals.real]) * self.area
        single, along, radial = self.near.kernels(m)
        fine = np.array([single, along * self.height + radial * normals[self.target].real])
        _refine(both, self.target, self.panel, fine, self.weights)
        return both


class _Mesh:
    """The nodes on the profile: all that does not depend on m."""

    def __init__(self, scene: Scene, kmax: float) -> None:
        self.panels = panels = _panels(scene, kmax)
        every, (t, dt) = np.arange(panels.owner.size), gauss(ORDER)
        x, normals, speed, self.rate = panels.at(every, t)
        self.x, self.normals, self.area = (
            x.ravel(),
            normals.ravel(),
            (speed * self.rate * dt).ravel(),
        )
        ends, turned = panels.at(every, t[[0, -1]])[:2]
        self.curvature = np.repeat((np.diff(turned) / np.diff(ends)).real, ORDER)
        self.back, self.front = (
            np.repeat([getattr(panels.patches[i], side) for i in panels.owner], ORDER)
            for side in ("back", "front")
        )
        self.layers = [
            _Layers(self, mirrored) for mirrored in (False, True)[: 1 + scene.mirrors[2]]
        ]

    def neighbours(self, x: Array) -> tuple[Array, Array, Array]:
        """Targets and the panels that they are near, with the t of the closest point."""
        power = self.panels.power[:, None]
        polyline = self.panels.at(np.arange(len(power)), np.linspace(0, 1, 9) ** (1 / power))[0]
        start, chord = polyline[:, :-1], np.diff(polyline)
        reach = (0.8 + 0.6 * power[:, 0]) * abs(chord).sum(axis=1)
        target, panel = np.nonzero(abs(x[:, None] - polyline[:, 4]) < reach)
        along = np.clip(((x[target, None] - start[panel]) / chord[panel]).real, 0, 1)
        piece = abs(start[panel] + along * chord[panel] - x[target, None]).argmin(axis=1)
        share = (piece + along[np.arange(piece.size), piece]) / 8
        return target, panel, share ** (1 / power[panel, 0])

    def cleared(self, x: Array) -> Array:
        """The points, moved off the profile as far as the fine rule needs."""
        x = x.copy()
        for _ in range(2):  # a corner has two sides
            target, panel, closest = self.neighbours(x)
            y, normals = (a[:, 0] for a in self.panels.at(panel, closest[:, None])[:2])
            offset = (x[target] - y) * normals.conj()
            order = np.argsort(abs(offset))
            nearest = order[np.unique(target[order], return_index=True)[1]]
            i = nearest[abs(offset[nearest]) < 0.9 * _CLEARANCE]
            side = np.where(offset[i].real < -1e-12, -1, 1)
            x[target[i]] += (side * _CLEARANCE - offset[i].real) * normals[i]
        return x

    def fine_rule(self, panel: Array, closest: Array) -> tuple[Array, Array]:
        """Its points, and their weights for each of the panel's nodes."""
        s, ds = gauss(20)
        closest = np.clip(closest, 1e-6, 1 - 1e-9)
        sides = np.stack([-closest, 1 - closest], axis=1)[..., None]
        t = (closest[:, None, None] + sides * s**4).reshape(-1, 2 * s.size)
        dt = (abs(sides) * 4 * s**3 * ds).reshape(t.shape)
        y, _, speed, _ = self.panels.at(panel, t)
        return y, (speed * dt)[..., None] * cardinal(ORDER, t) * self.rate[panel, None]


_mesh = shared(4)(_Mesh)


class Rings:
    def __init__(self, scene: Scene, block: Block, kmax: float) -> None:
        self.mesh, self.m = _mesh(scene, kmax), block.m or 0
        self.signs = np.array([1, block.parities[2]][: len(self.mesh.layers)])
        self.single, slope = np.tensordot(
            self.signs, [layer(self.m) for layer in self.mesh.layers], 1
        )
        jump = self.mesh.back - self.mesh.front
        self.weights = self.signs.size * jump * self.mesh.area
        system = np.diag(self.mesh.back + self.mesh.front) / 2 + jump[:, None] * slope
        self.charge = scipy.linalg.solve(system, np.diag(jump), assume_a="gen")

    def traces(self, basis: Basis) -> Array:
        points, normals = (
            curves.vectors(z.real, 0, z.imag) for z in (self.mesh.x, self.mesh.normals)
        )
        return basis.trace(points, normals[None], azimuth=False)

    def potential(self, traces: list[Array]) -> Array:
        return times(self.single, times(self.charge, traces[0]))

    def gradient(self, traces: list[Array], points: Array) -> Array:
        mesh, sigma = self.mesh, times(self.charge, traces[0])
        rho, phi = np.hypot(*points.T[:2]), np.arctan2(points[:, 1], points[:, 0])
        below = (points[:, 2] < 0) & (self.signs.size > 1)
        cleared = mesh.cleared(rho + 1j * np.where(below, -1, 1) * points[:, 2])
        # Also off the axis, where the kernel is 0 / 0.
        rho, z = np.maximum(cleared.real, 1e-5), np.where(below, -1, 1) * cleared.imag
        local = np.zeros((3, len(points), sigma.shape[1]), complex)  # along rho, z and phi
        for sign, flip in zip(self.signs, (1, -1), strict=False):
            x = rho + 1j * flip * z
            kernels = _Pairs.of(x[:, None], mesh.x).gradient(self.m) * mesh.area
            target, panel, closest = mesh.neighbours(x)
            y, weights = mesh.fine_rule(panel, closest)
            _refine(kernels, target, panel, _Pairs.of(x[target, None], y).gradient(self.m), weights)
            local += sign * np.array([1, flip, 1])[:, None, None] * times(kernels, sigma)
        along, up, around = local * harmonics.azimuthal(self.m, phi)[..., None]
        cos, sin = np.cos(phi)[:, None], np.sin(phi)[:, None]
        return np.array([cos * along - sin * around, sin * along + cos * around, up]).T
