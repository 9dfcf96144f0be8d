"""A product grid on each patch, and the layer potentials between all nodes. None depends on eps."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from rse_solver.geometry import curves
from rse_solver.geometry.curves import Patch
from rse_solver.geometry.scene import Scene
from rse_solver.linalg.dense import slices
from rse_solver.operators.problem import Resolution
from rse_solver.operators.statics.panel_rule import Layers, PanelRule
from rse_solver.support.arrays import TINY, Array, Matrix
from rse_solver.support.memo import shared

_NODES_PER_RADIAN = 0.35  # of the basis's fastest wave: a little over two to its wavelength
_SPARE_NODES = 3
_LONG = 28  # radians; past these a Gauss rule has its margin, and needs only a node for each four
_SAVED_PER_RADIAN = 0.1
_CROWDING = 0.9  # towards an edge; at 1, the nodes' spacing would vanish there
# Crowding the nodes at none, one or both ends of a side widens their largest spacing by these
# factors. If that spacing exceeds the shortest wavelength of the basis, the fastest states are
# aliased onto smooth charges, and the error grows with the cut-off.
_WIDENING = np.array([1, 1.26, 1.45])
_LEAST_NODES_PER_RADIAN = 0.25  # a Gauss rule with fewer has no node in some wavelengths

_NEAR = 3.5  # spacings of its nodes: within this distance a patch needs its fine rule
_REFINE = 6  # times as many points as nodes along each side, in that rule
_MEDIUM = 3  # likewise, in a rule for all but the nearest third of that distance
_CLEARANCE = 0.8  # of the fine rule's own such distance; a field is evaluated no closer

_CACHED = 50_000  # pairs of target and point that stay in the processor's cache
_FEWEST_TARGETS = 8

# To find edges, the regions are probed on both sides of the patch's tangent plane, just beyond its
# rim. The steps are each well above the one that they must clear.
_EDGE_SAMPLES = np.linspace(0.1, 0.9, 5)
_AT_RIM, _WITHIN_RIM = 1e-9, 1e-3  # in the patch's parameter
_BEYOND, _ASIDE = 1e-5, 1e-6


@dataclass(frozen=True)
class Panel:
    """A patch with its nodes, which are the mesh's `columns`."""

    patch: Patch
    coarse: PanelRule
    medium: PanelRule
    fine: PanelRule
    reach: float  # the distance within which it needs the fine rule
    columns: slice


class Mesh:
    """The nodes on one side of the mirror planes, and the layers of each mirror image.

    `back` and `front` are the regions at each node. Of its `layers`, `linear[region]` is taken over
    the boundary of that region, with n pointing out of it. A `stretch` maps all of it.
    """

    def __init__(self, scene: Scene, resolution: Resolution, stretch: Matrix | None = None) -> None:
        self.scene = scene
        self._unstretch = np.linalg.inv(stretch or np.eye(3)).T
        self.panels = list(_panels(scene, resolution, stretch))
        rules = [panel.coarse for panel in self.panels]
        self.x = np.concatenate([rule.y for rule in rules])
        self.normals = np.concatenate([rule.normals for rule in rules])
        self.area = np.concatenate([rule.area for rule in rules])
        sizes = [len(rule.y) for rule in rules]
        self.back = np.repeat([panel.patch.back for panel in self.panels], sizes)
        self.front = np.repeat([panel.patch.front for panel in self.panels], sizes)
        self.rests = np.repeat([scene.rests(panel.patch) for panel in self.panels], sizes)
        self._lock = threading.Lock()
        self._layers = {0.0: self._at(self.x)}

    def _at(self, x: Array) -> Layers:
        single, double = np.empty((2, len(self.scene.images), len(x), len(x)), np.float32)
        linear = np.zeros((self.scene.region_count, *x.shape))
        for image, flip in enumerate(self.scene.images):
            for panel, rule, targets in self.batches(x * flip):
                own = rule.layers(x[targets] * flip)
                single[image, targets, panel.columns] = own.single
                double[image, targets, panel.columns] = own.double
                linear[panel.patch.back, targets] += own.linear * flip
                linear[panel.patch.front, targets] -= own.linear * flip
        return Layers(single, double, linear)

    def layers(self, beta: float) -> Layers:
        """With a substrate's images of the weight -β. Green's identity holds for them as it is."""
        with self._lock:
            if beta not in self._layers:
                pairs = zip(self._layers[0.0], self._at(self.scene.image(self.x)), strict=True)
                self._layers[beta] = Layers(*(direct - beta * image for direct, image in pairs))
        return self._layers[beta]

    def region(self, points: Array) -> Array:
        return self.scene.region(points @ self._unstretch)

    def batches(self, x: Array) -> Iterator[tuple[Panel, PanelRule, Array]]:
        """Each panel's rule for the far and for the near targets, a few at a time."""
        for panel in self.panels:
            inverse_distance, _ = panel.coarse.distances(x)
            nearness = np.digitize(inverse_distance.max(axis=1) * panel.reach, [1, _MEDIUM])
            for level, rule in enumerate([panel.coarse, panel.medium, panel.fine]):
                targets = np.flatnonzero(nearness == level)
                for part in slices(targets.size, max(_FEWEST_TARGETS, _CACHED // len(rule.y))):
                    yield panel, rule, targets[part]

    def clearance(self, points: Array) -> Array:
        """The shifts that take points as far from the interfaces as the fine rule needs."""
        flip = np.where(np.array(self.scene.mirrors) & (points < 0), -1, 1)
        moved = points * flip
        for panel in self.panels:
            least = _CLEARANCE * panel.reach / _REFINE
            distance, node = KDTree(panel.fine.y).query(moved, distance_upper_bound=least)
            close = np.flatnonzero(np.isfinite(distance))
            normals = panel.fine.normals[node[close]]
            offset = moved[close] - panel.fine.y[node[close]]
            height = np.sum(offset * normals, axis=1, keepdims=True)
            moved[close] += (np.copysign(least, height) - height) * normals
        return moved * flip - points


def _panels(scene: Scene, resolution: Resolution, stretch: Matrix | None) -> Iterator[Panel]:
    start = 0
    for patch in scene.interfaces(scene.mirrors):
        shape = _shape(scene, patch, resolution)
        graded = _graded(scene, patch).mapped(stretch)
        coarse = PanelRule(graded, shape, 1)
        medium = PanelRule(graded, shape, _MEDIUM)
        fine = PanelRule(graded, shape, _REFINE)
        reach = _NEAR * np.max(patch.mapped(stretch).lengths / shape)
        yield Panel(patch, coarse, medium, fine, reach, slice(start, start + len(coarse.y)))
        start += len(coarse.y)


def _shape(scene: Scene, patch: Patch, resolution: Resolution) -> tuple[int, int]:
    """Return the number of nodes along each side of the patch."""
    phases = resolution.kmax * patch.lengths
    counts = _counts(phases)
    if phases.max() > _LONG:  # on a shorter side, the spare nodes make up for the crowding
        widening = _WIDENING[np.sum(_edges(scene, patch), axis=1)]
        counts = np.maximum(counts, _LEAST_NODES_PER_RADIAN * widening * phases)
    along, across = (counts + _SPARE_NODES).astype(int).tolist()
    return along, across


def _counts(phases: Array) -> Array:
    """Return the nodes that a Gauss rule needs for so many radians, without the spare ones."""
    return _NODES_PER_RADIAN * phases - _SAVED_PER_RADIAN * np.maximum(phases - _LONG, 0)


def _graded(scene: Scene, patch: Patch) -> Patch:
    """The patch with its nodes drawn towards edges, where the potential is singular."""
    along, across = _edges(scene, patch)
    return replace(patch, face=lambda u, v: patch.face(_crowded(u, along), _crowded(v, across)))


def _edges(scene: Scene, patch: Patch) -> list[list[bool]]:
    """Return, for each of the patch's two parameters, whether its start and its end are edges."""
    return [[_is_edge(scene, patch, axis, end) for end in (0, 1)] for axis in (0, 1)]


def _crowded(t: Array, edges: list[bool]) -> Array:
    at_start, at_end = edges
    pull = 2 * t - 1 if at_start and at_end else int(at_end) - int(at_start)
    return t + _CROWDING * t * (1 - t) * pull


def _is_edge(scene: Scene, patch: Patch, axis: int, end: int) -> bool:
    """Whether the interface turns or forks at this side: just beyond it, the regions differ."""

    def line(depth: float) -> curves.Nodes:
        fixed = np.full(_EDGE_SAMPLES.size, abs(end - depth))
        u, v = (fixed, _EDGE_SAMPLES) if axis == 0 else (_EDGE_SAMPLES, fixed)
        return curves.frame(patch.face, u, v)

    rim, normals, _ = line(_AT_RIM)
    if (
        scene.on_substrate
        and abs(rim[:, 2] - scene.floor).max() < _ASIDE
        and not scene.rests(patch)
    ):
        return True  # it meets its image there
    outward = rim - line(_WITHIN_RIM).points
    outward -= normals * np.sum(outward * normals, axis=1, keepdims=True)
    outward /= np.maximum(np.linalg.norm(outward, axis=1, keepdims=True), TINY)
    back = scene.region(rim + _BEYOND * outward - _ASIDE * normals)
    front = scene.region(rim + _BEYOND * outward + _ASIDE * normals)
    return bool(np.any((back != patch.back) | (front != patch.front)))


@shared(2)  # those of the small and the large basis
def mesh(scene: Scene, resolution: Resolution) -> Mesh:
    return Mesh(scene, resolution)


def node_count(scene: Scene, resolution: Resolution) -> int:
    patches = scene.interfaces(scene.mirrors)
    return sum(int(np.prod(_shape(scene, patch, resolution))) for patch in patches)


def fewest_nodes(patch: Patch, resolution: Resolution) -> int:
    """Return the number of nodes on a patch that has no edge, and that nothing cuts."""
    return int(np.prod((_counts(resolution.kmax * patch.lengths) + _SPARE_NODES).astype(int)))
