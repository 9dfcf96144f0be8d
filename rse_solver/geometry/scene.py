"""A painting as the expansion sees it: regions, interfaces and symmetry, in units of R."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from rse_solver.geometry import curves, sampling
from rse_solver.geometry.curves import Face, Patch
from rse_solver.geometry.interfaces import PROBE, Planes
from rse_solver.geometry.layout import ON_AXIS
from rse_solver.geometry.painting import Painting
from rse_solver.linalg.dense import slices
from rse_solver.support.arrays import NEAR_ZERO, Array

_NO_MIRRORS = (False, False, False)
_MIRROR_NODES = 24  # along each parameter of a patch, at which it is compared with its image
_MIRROR_BATCH = 100_000  # points in memory at once
_SPHERE_NODES = 9  # along a profile, at which its distance from the origin is compared
_MEASURING_NODES = 6  # along each parameter of a patch, for a rough volume
_RADIUS_DIGITS = 13  # so that rounding does not turn a radius of 1 into 0.999...
CONTACT = 1e-6  # a body this close to a substrate touches it
_LEAST_SHIFT = 1e-8  # a smaller one is the error of locating the middle, and would break symmetry

_CENTRE_DIGITS = 8  # of one that is suggested, so that it is within `CONTACT`
_CENTRE_SAMPLES = 17  # along each parameter, for a rough centre
_CENTRE_POINTS = 30_000
_CENTRE_STEPS = 300  # they find the smallest sphere to a few parts in a thousand
_WORTHWHILE = 0.02  # the least gain in radius for which the basis sphere is moved


class Measure(NamedTuple):
    """A rough rule over all interfaces; with an axis, over the outline of their section."""

    back: Array
    front: Array
    radius: Array  # from the z axis
    area: Array
    outward_area: Array  # the part that faces away from that axis
    content: Array  # what each node adds to the volume behind it, by the divergence theorem

    @classmethod
    def of(cls, nodes: curves.Nodes, back: Array, front: Array, *, rings: bool) -> "Measure":
        """Return the rule of these nodes, with these regions on their two sides."""
        points, normals, area = nodes
        radius = np.hypot(points[:, 0], points[:, 1]) + NEAR_ZERO
        area = area / (2 * np.pi * radius) if rings else area
        outward = np.sum(points[:, :2] * normals[:, :2], axis=1) / radius
        return cls(back, front, radius, area, area * outward, area * points[:, 2] * normals[:, 2])


@dataclass(frozen=True)
class Symmetry:
    """What the material of a region has, about a `center` or, without one, about every point."""

    spherical: bool
    axial: bool
    mirrors: tuple[bool, ...]
    center: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Scene:
    """A painting, and the basis sphere about `origin` whose `radius` is the unit length.

    The origin is in the user's coordinates. A substrate lies below the user's z = 0.
    """

    painting: Painting
    radius: float
    origin: tuple[float, ...] = (0.0, 0.0, 0.0)
    symmetries: tuple[Symmetry, ...] = ()  # of the materials that are not uniform and isotropic
    on_substrate: bool = False

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_patches"}

    @property
    def region_count(self) -> int:
        """The medium's included."""
        return max(self.painting.regions) + 1

    @cached_property
    def _offset(self) -> Array:
        """The origin in the painting's coordinates."""
        return (self.origin - self.painting.layout.anchor) @ self.axes

    @property
    def axes(self) -> Array:
        """Its own, as columns in the user's coordinates."""
        return np.array(self.painting.axes)

    @cached_property
    def floor(self) -> float:
        """The z of a substrate's surface. If the body touches that, it is the body's lowest."""
        surface = -self.origin[2] / self.radius
        return self.lowest if abs(self.lowest - surface) < CONTACT else surface

    @cached_property
    def lowest(self) -> float:
        return -self.farthest(np.array([0, 0, -1.0]))

    def rests(self, patch: Patch) -> bool:
        """Whether it lies on a substrate."""
        if not self.on_substrate:
            return False
        return bool(abs(patch.face(*curves.grid(3, 3))[..., 2] - self.floor).max() < CONTACT)

    def image(self, points: Array) -> Array:
        """In a substrate's surface."""
        return points * [1, 1, -1] + [0, 0, 2 * self.floor]

    def inward(self, points: Array) -> Array:
        """From the user's coordinates to the scene's."""
        return (points - np.array(self.origin)) @ self.axes / self.radius

    def outward(self, points: Array) -> Array:
        """And back."""
        return self.origin + self.radius * points @ self.axes.T

    def region(self, points: Array) -> Array:
        return self.painting.layout.region(self._offset + self.radius * points)

    @cached_property
    def shares(self) -> Array:
        """Of each region, in the volume of the basis sphere."""
        measure = self.measure
        volumes = measure.content * (2 * np.pi * measure.radius if self.axisymmetric else 1)
        sides = (
            np.bincount(own, volumes, self.region_count) for own in (measure.back, measure.front)
        )
        shares = np.subtract(*sides) / (4 * np.pi / 3)
        shares[0] += 1
        return shares.clip(0)

    @cached_property
    def measure(self) -> Measure:
        """For estimates."""
        each = []
        for patch in self.interfaces():
            across = 1 if self.axisymmetric else _MEASURING_NODES
            nodes = patch.nodes(_MEASURING_NODES, across)
            back, front = np.full((nodes.area.size, 2), [patch.back, patch.front]).T
            each.append(Measure.of(nodes, back, front, rings=self.axisymmetric))
        return Measure(*map(np.concatenate, zip(*each, strict=True)))

    @cached_property
    def _patches(self) -> dict[tuple[bool, ...], list[Patch]]:
        return {}

    def interfaces(self, mirrors: tuple[bool, ...] = _NO_MIRRORS) -> list[Patch]:
        """Between regions, on the positive side of the given mirror planes.

        If the scene is axisymmetric, every patch is a full ring, with v = phi / 2 pi.
        """
        if mirrors not in self._patches:
            planes = Planes(self._offset, mirrors, self.radius)
            found = self.painting.interfaces.before(planes, rings=self.axisymmetric)
            self._patches[mirrors] = [replace(p, face=self._scaled(p.face)) for p in found]
        return self._patches[mirrors]

    def shows(self, region: int) -> bool:
        """Whether later bodies have left any of it."""
        return any(patch.borders(region) for patch in self.interfaces())

    def _scaled(self, face: Face) -> Face:
        return curves.moved(face, 1 / self.radius, -self._offset / self.radius)

    def _centred(self, symmetry: Symmetry) -> Array:
        """Along which axes its centre is at the origin."""
        return abs(self.inward(np.array(symmetry.center or self.origin))) < _LEAST_SHIFT

    @cached_property
    def axisymmetric(self) -> bool:
        on_axis = np.hypot(*self._offset[:2]) < ON_AXIS * self.radius
        materials = all(own.axial and self._centred(own)[:2].all() for own in self.symmetries)
        return self.painting.layout.coaxial and bool(on_axis) and materials

    @cached_property
    def spherical(self) -> bool:
        if self.on_substrate:
            return False
        profiles = (patch.nodes(_SPHERE_NODES, 1).points for patch in self.interfaces())
        spreads = (np.ptp(np.linalg.norm(points, axis=1)) for points in profiles)
        materials = all(own.spherical and self._centred(own).all() for own in self.symmetries)
        return self.axisymmetric and materials and all(spread < ON_AXIS for spread in spreads)

    @property
    def dimension(self) -> int:
        """The paper's d, of each symmetry block."""
        if self.spherical:
            return 1
        return 2 if self.axisymmetric else 3

    @cached_property
    def mirrors(self) -> tuple[bool, ...]:
        """Which of the planes x, y, z = 0 are mirror planes that the harmonics can use.

        For an axisymmetric scene, m already stands for the first two.
        """
        found = [not self.axisymmetric, not self.axisymmetric, not self.on_substrate]
        for own in self.symmetries:
            found = (self._centred(own) & own.mirrors & found).tolist()
        patches = self.interfaces()
        across = 1 if self.axisymmetric else _MIRROR_NODES
        for batch in slices(len(patches), _MIRROR_BATCH // (_MIRROR_NODES * across)):
            nodes = [patch.nodes(_MIRROR_NODES, across) for patch in patches[batch]]
            points = np.concatenate([own.points for own in nodes])
            step = 3 * PROBE * np.concatenate([own.normals for own in nodes])  # clear of the probes
            sides = np.array([points - step, points + step])
            regions = self.region(sides)
            for axis in np.flatnonzero(found):
                flip = np.where(np.arange(3) == axis, -1, 1)
                found[axis] = bool(np.all(regions == self.region(sides * flip)))
        return tuple(found)

    @property
    def images(self) -> Array:
        """The signs that map the positive side of the mirror planes onto each of its images."""
        return np.array(list(product(*[(1, -1) if mirror else (1,) for mirror in self.mirrors])))

    def farthest(self, direction: Array | None = None) -> float:
        """How far the interfaces reach from the origin, in all or along a direction.

        If the scene is axisymmetric, the direction must lie in the half plane phi = 0.
        """

        def reach(points: Array) -> Array:
            return np.linalg.norm(points, axis=-1) if direction is None else points @ direction

        faces = [patch.face for patch in self.interfaces()]
        if not faces:  # nothing differs from the medium, but the sphere needs some size
            layout = self.painting.layout
            faces = [self._scaled(face) for i in layout.solids for face in layout.parts[i].faces]
        return sampling.maximum(faces, reach, across=1 if self.axisymmetric else curves.SAMPLES)


def enclosing(
    painting: Painting,
    origin: Array,
    symmetries: tuple[Symmetry, ...],
    *,
    on_substrate: bool = False,
) -> Scene:
    """The scene with the smallest basis sphere about this origin."""
    rough = Scene(painting, painting.layout.size, tuple(origin.tolist()), symmetries, on_substrate)
    return replace(rough, radius=float(f"{rough.radius * rough.farthest():.{_RADIUS_DIGITS}g}"))


def centred(painting: Painting, symmetries: tuple[Symmetry, ...], *, on_substrate: bool) -> Scene:
    """The scene about the body's own centre: on its axis and mirror planes, else the tightest."""
    scene = enclosing(painting, painting.layout.anchor, symmetries, on_substrate=on_substrate)
    middle = np.zeros(3)
    for axis in np.flatnonzero(_off_axis_allowed(scene)):
        direction = np.eye(3)[axis]
        middle[axis] = (scene.farthest(direction) - scene.farthest(-direction)) / 2
    scene = _shifted(scene, middle)
    free = _off_axis_allowed(scene) & np.logical_not(scene.mirrors)
    return _tightened(scene, free) if free.any() and scene.interfaces() else scene


def _off_axis_allowed(scene: Scene) -> Array:
    """Along which of x, y and z the origin can move without losing the axis."""
    return np.array([not scene.axisymmetric, not scene.axisymmetric, True])


def _tightened(scene: Scene, free: Array) -> Scene:
    """Moved along the `free` axes, if that shrinks the basis sphere noticeably."""
    faces = [patch.face for patch in scene.interfaces()]
    batches = sampling.samples(faces, _CENTRE_SAMPLES, 1 if scene.axisymmetric else _CENTRE_SAMPLES)
    points = np.concatenate([batch.reshape(-1, 3) for batch in batches])
    points = points[:: 1 + len(points) // _CENTRE_POINTS]
    centre = np.zeros(3)
    for step in range(2, _CENTRE_STEPS):  # ever smaller steps towards the farthest point
        offsets = points - centre
        centre += free * offsets[np.sum(offsets**2, axis=1).argmax()] / step
    gain = 1 - np.linalg.norm(points - centre, axis=1).max()
    return _shifted(scene, centre) if gain > _WORTHWHILE else scene


def _shifted(scene: Scene, shift: Array) -> Scene:
    shift = scene.radius * np.where(abs(shift) < _LEAST_SHIFT, 0, shift)
    if not shift.any():
        return scene
    origin = scene.origin + scene.axes @ shift
    return enclosing(scene.painting, origin, scene.symmetries, on_substrate=scene.on_substrate)


def refuse_sunken(scene: Scene) -> None:
    """A body that reaches into its substrate. Holes may, and leave that whole."""
    if not scene.interfaces() or scene.lowest >= scene.floor:
        return
    depth = scene.radius * (scene.floor - scene.lowest)
    first, *others = scene.painting.bodies
    x, y, z = first.center
    digits = _CENTRE_DIGITS - int(np.log10(scene.radius))
    place = ", ".join(f"{own:.15g}" for own in (x, y, round(z + depth, digits) + 0))
    remedy = f"center=({place}) stands it on the plane"
    if others:
        remedy = f"raise every center by that, the first to center=({place})"
    raise ValueError(
        f"the body reaches {round(depth, digits):.15g} below z = 0, into the substrate: {remedy}"
    )
