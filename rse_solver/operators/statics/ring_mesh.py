"""The nodes on a profile, and the quadrature between them: all that depends on neither m nor eps.

A point (rho, z) is the number rho + i z. Near a panel, a target needs a finer rule than the
panel's own nodes, which crowds towards the closest point.
"""

from typing import NamedTuple

import numpy as np

from rse_solver.geometry.curves import Patch
from rse_solver.geometry.scene import CONTACT, Scene
from rse_solver.linalg.quadrature import cardinal, gauss
from rse_solver.operators.problem import Resolution
from rse_solver.operators.statics.ring_kernel import Pairs
from rse_solver.operators.statics.ring_panels import Panels, longest_panel
from rse_solver.support.arrays import Array, Matrix
from rse_solver.support.memo import shared

NODES = 8  # on a panel

_CHORDS = 8  # that stand for a panel in finding its closest point
# A target is near a panel within this many of its lengths from its middle: a fixed part, and one
# for each power of its parameter, as a crowded panel has its nodes far apart at the other end.
_NEAR = 0.8, 0.6
_CLEAR = 2  # chords; targets further off take the end of one as their closest point, and share it

_FINE_NODES = 20  # on each side of the closest point
_FINE_POWER = 4  # of their crowding, which tames the kernel's logarithm
_FINE_ENDS = 1e-6, 1 - 1e-9  # the closest point is kept within these, so that both sides exist
_FACING = 0.99  # the z of a normal, on a face that is about level
_NARROW_GAP = 0.3  # for each decade that a gap is below this, the fine rule has its nodes once

_ROUNDED = 1e-5  # closer than this on its own curve, (x - y)·n drowns in rounding
_CLEARANCE = 2e-4  # the least distance from the profile at which the fine rule gives a field
_TOO_CLOSE = 0.9 * _CLEARANCE  # so that a point is not moved twice from the same side
_ON_PROFILE = 1e-12  # a point this close is put on the normal's side


class Neighbours(NamedTuple):
    """Pairs of a target and a panel that it is near."""

    target: Array
    panel: Array
    closest: Array  # the t of the panel's closest point


class FineRule(NamedTuple):
    neighbours: Neighbours
    y: Array  # its points, for each pair
    weights: Array  # from those to each of the panel's nodes

    def put(self, fine_kernels: Array, kernels: Array) -> None:
        """Replace the near pairs in `kernels`, of the shape (kinds, targets, nodes)."""
        by_panel = kernels.reshape(*kernels.shape[:2], -1, NODES)
        integrals = (fine_kernels[:, :, None] @ self.weights)[:, :, 0]
        by_panel[:, self.neighbours.target, self.neighbours.panel] = integrals


class Mesh:
    """`back` and `front` are the regions at each node, which perhaps `rests` on a substrate."""

    def __init__(self, scene: Scene, resolution: Resolution, stretch: Matrix | None = None) -> None:
        self.scene = scene
        self.panels = _panels(scene, resolution).mapped(stretch)
        t, dt = gauss(NODES)
        x, normals, speed = self.panels.frame(np.arange(len(self.panels)), t)
        self._rate = self.panels.rate(t)
        self.x = x.ravel()
        self.normals = normals.ravel()
        self.area = (speed * self._rate * dt).ravel()
        turning = (normals[:, -1] - normals[:, 0]) / (x[:, -1] - x[:, 0])
        self.curvature = np.repeat(turning.real, NODES)
        patches = [self.panels.patches[index] for index in self.panels.patch]
        self.back = np.repeat([patch.back for patch in patches], NODES)
        self.front = np.repeat([patch.front for patch in patches], NODES)
        self._latest: tuple[int, Array] = -1, np.empty(0)
        resting = [scene.rests(patch) and not stretch for patch in self.panels.patches]
        self.rests = np.repeat(np.array(resting)[self.panels.patch], NODES)
        self.layers = [Layers(self, None)]
        if scene.mirrors[2]:
            self.layers.append(Layers(self, 0.0))
        elif scene.on_substrate and not stretch:
            self.layers.append(Layers(self, scene.floor))

    def layers_at(self, m: int) -> Array:
        """The latest is kept, for the other parity and for each region's own problem."""
        latest, layers = self._latest
        if latest != m:
            layers = np.array([layer(m) for layer in self.layers])
            # A node on the substrate is its own image, with the normal reversed.
            layers[1:, :, self.rests] = np.array([1, -1])[:, None, None] * layers[0][:, self.rests]
            self._latest = m, layers
        return layers

    def neighbours(self, x: Array) -> Neighbours:
        power = self.panels.power
        t = np.linspace(0, 1, _CHORDS + 1) ** (1 / power[:, None])
        polyline = self.panels.frame(np.arange(power.size), t).points
        chord = np.diff(polyline)
        fixed, per_power = _NEAR
        reach = (fixed + per_power * power) * abs(chord).sum(axis=1)
        target, panel = np.nonzero(abs(x[:, None] - polyline[:, _CHORDS // 2]) < reach)
        offset = x[target, None] - polyline[panel, :-1]
        along = np.clip((offset / chord[panel]).real, 0, 1)
        piece = abs(along * chord[panel] - offset).argmin(axis=1)
        pair = np.arange(piece.size), piece
        clear = abs(along * chord[panel] - offset)[pair] > _CLEAR * abs(chord[panel, piece])
        share = (piece + np.where(clear, along[pair].round(), along[pair])) / _CHORDS
        return Neighbours(target, panel, share ** (1 / power[panel]))

    def fine_nodes_for_images(self) -> int:
        """A face just above a substrate is very near its image, and needs more of them."""
        facing = (abs(self.normals.imag) > _FACING) & ~self.rests
        gap = np.min(self.x.imag[facing] - self.scene.floor, initial=1)
        return int(_FINE_NODES * np.clip(np.log10(_NARROW_GAP / max(gap, CONTACT)), 1, None))

    def fine_rule(self, neighbours: Neighbours, count: int = _FINE_NODES) -> FineRule:
        s, ds = gauss(count)
        places = neighbours.panel + 1j * np.clip(neighbours.closest, *_FINE_ENDS)
        places, rule = np.unique(places, return_inverse=True)
        panel = places.real.astype(int)
        closest = places.imag
        sides = np.stack([-closest, 1 - closest], axis=1)[..., None]
        t = (closest[:, None, None] + sides * s**_FINE_POWER).reshape(-1, 2 * s.size)
        dt = (abs(sides) * _FINE_POWER * s ** (_FINE_POWER - 1) * ds).reshape(t.shape)
        y, _, speed = self.panels.frame(panel, t)
        weights = (speed * dt)[..., None] * cardinal(NODES, t) * self._rate[panel, None]
        return FineRule(neighbours, y[rule], weights[rule])

    def cleared(self, x: Array) -> Array:
        """The points, moved off the profile as far as the fine rule needs."""
        x = x.copy()
        for _ in range(2):  # a corner has two sides
            target, panel, closest = self.neighbours(x)
            y, normals, _ = (part[:, 0] for part in self.panels.frame(panel, closest[:, None]))
            offset = (x[target] - y) * normals.conj()  # its real part is along the normal
            order = np.argsort(abs(offset))
            nearest = order[np.unique(target[order], return_index=True)[1]]
            close = nearest[abs(offset[nearest]) < _TOO_CLOSE]
            side = np.where(offset[close].real < -_ON_PROFILE, -1, 1)
            x[target[close]] += (side * _CLEARANCE - offset[close].real) * normals[close]
        return x


class Layers:
    """S and its normal derivative D, at the nodes or their images in z = mirror."""

    def __init__(self, mesh: Mesh, mirror: float | None) -> None:
        mirrored = mirror is not None
        x = mesh.x if mirror is None else mesh.x.conj() + 2j * mirror
        self._normals = mesh.normals.conj() if mirrored else mesh.normals
        self._area = mesh.area
        self._far = Pairs.between_nodes(x, mesh.x)
        target, panel, closest = neighbours = mesh.neighbours(x)
        if not mirrored:
            own = target // NODES == panel
            closest[own] = gauss(NODES)[0][target[own] % NODES]
        imaged = mirrored and mesh.scene.on_substrate
        count = mesh.fine_nodes_for_images() if imaged else _FINE_NODES
        self._fine = mesh.fine_rule(neighbours, count)
        self._near = Pairs.of(x[target, None], self._fine.y)
        offset = self._near.x - self._fine.y
        self._height = (offset * self._normals[target, None].conj()).real  # (x - y)·n
        if not mirrored:
            same_curve = mesh.panels.patch[target // NODES] == mesh.panels.patch[panel]
            rounded = same_curve[:, None] & (abs(offset) < _ROUNDED)
            parabola = mesh.curvature[target, None] / 2 * abs(offset) ** 2
            self._height = np.where(rounded, parabola, self._height)

    def __call__(self, m: int) -> Array:
        """S and D for this m."""
        normals = self._normals[:, None]
        both = np.empty((2, *self._far.excess.shape))
        for rows, far in self._far.in_pieces():
            height = ((far.x - far.y) * normals[rows].conj()).real
            np.multiply(_layers(far, m, height, normals[rows]), self._area, out=both[:, rows])
        normals = normals[self._fine.neighbours.target]
        fine = np.empty((2, *self._height.shape))
        for rows, near in self._near.in_pieces():
            fine[:, rows] = _layers(near, m, self._height[rows], normals[rows])
        self._fine.put(fine, both)
        return both


def _layers(pairs: Pairs, m: int, height: Array, normals: Array) -> Array:
    potential, along, radial = pairs.kernels(m)
    return np.array([potential, along * height + radial * normals.real])


@shared(8)
def _panels(scene: Scene, resolution: Resolution) -> Panels:
    return Panels(scene, resolution)


@shared(2)  # those of the small and the large basis
def mesh(scene: Scene, resolution: Resolution) -> Mesh:
    return Mesh(scene, resolution)


def node_count(scene: Scene, resolution: Resolution) -> int:
    return NODES * len(_panels(scene, resolution))


def fewest_nodes(patch: Patch, resolution: Resolution) -> int:
    """Return the number of nodes on a patch that has no corner and hardly bends."""
    return NODES * (int(patch.lengths[0] / longest_panel(resolution)) + 1)
