"""Painted bodies as the expansion sees them: interfaces and symmetry, in units of R."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from rse.geometry import curves
from rse.geometry.bodies import Body
from rse.geometry.curves import Face, Patch
from rse.geometry.painting import PROBE, Painting, Planes
from rse.support.arrays import Array

_NO_MIRRORS = (False, False, False)


@dataclass(frozen=True)
class Scene:
    """A painting, and the basis sphere about `origin` whose `radius` is the unit length.

    Permittivities are relative to the medium's, so wave numbers are those in the medium.
    """

    painting: Painting
    radius: float
    origin: tuple[float, ...] = (0.0, 0.0, 0.0)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_patches"}

    @property
    def bodies(self) -> tuple[Body, ...]:
        return self.painting.bodies

    @property
    def medium(self) -> float:
        return self.painting.medium

    @property
    def materials(self) -> Array:
        return self.painting.materials

    @property
    def wave_number_scale(self) -> float:
        """What a vacuum wave number in the user's units is multiplied by."""
        return self.radius * self.medium**0.5

    @property
    def lossless(self) -> bool:
        return not np.iscomplexobj(self.materials)

    @cached_property
    def _offset(self) -> Array:
        """The origin in the painting's coordinates."""
        return self.origin - self.painting.anchor

    def material(self, points: Array) -> Array:
        """The index into `materials` at each point; equal permittivities share one."""
        return self.painting.material(self._offset + self.radius * points)

    def eps(self, points: Array) -> Array:
        return self.materials[self.material(points)]

    @cached_property
    def sampled_eps(self) -> Array:
        """eps at points that fill the basis sphere evenly."""
        points = curves.vectors(*np.meshgrid(*3 * [np.linspace(-1, 1, 24)])).reshape(-1, 3)
        return self.eps(points[np.sum(points**2, axis=1) < 1])

    @cached_property
    def _patches(self) -> dict[tuple[bool, ...], list[Patch]]:
        return {}

    def interfaces(self, mirrors: tuple[bool, ...] = _NO_MIRRORS) -> list[Patch]:
        """Where eps jumps, on the positive side of the given mirror planes.

        If the scene is axisymmetric, every patch is a full ring, with v = phi / 2 pi.
        """
        if mirrors not in self._patches:
            planes = Planes(self._offset, mirrors, 1e-14 * self.radius)
            found = self.painting.interfaces_before(planes, rings=self.axisymmetric)
            self._patches[mirrors] = [replace(p, face=self._scaled(p.face)) for p in found]
        return self._patches[mirrors]

    def _scaled(self, face: Face) -> Face:
        return curves.moved(face, 1 / self.radius, -self._offset / self.radius)

    @cached_property
    def axisymmetric(self) -> bool:
        return self.painting.coaxial and bool(np.hypot(*self._offset[:2]) < 1e-12 * self.radius)

    @cached_property
    def spherical(self) -> bool:
        radii = (np.linalg.norm(patch.nodes(9, 1)[0], axis=1) for patch in self.interfaces())
        return self.axisymmetric and all(np.ptp(r) < 1e-12 for r in radii)

    @cached_property
    def mirrors(self) -> tuple[bool, ...]:
        """Which of the planes x, y, z = 0 are mirror planes that the harmonics can use.

        For an axisymmetric scene, m already stands for the first two.
        """
        found = [not self.axisymmetric, not self.axisymmetric, True]
        patches, across = self.interfaces(), 1 if self.axisymmetric else 24
        batch = 4000 // across
        for start in range(0, len(patches), batch):
            nodes = [patch.nodes(24, across)[:2] for patch in patches[start : start + batch]]
            points, normals = np.concatenate(nodes, axis=1)
            sides = np.array([points - 3 * PROBE * normals, points + 3 * PROBE * normals])
            materials = self.material(sides)
            for axis in np.flatnonzero(found):
                flip = np.where(np.arange(3) == axis, -1, 1)
                found[axis] = bool(np.all(materials == self.material(sides * flip)))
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
        faces = faces or [self._scaled(face) for face in self.painting.outlines]
        return curves.maximum(faces, reach, across=1 if self.axisymmetric else 33)


def paint(bodies: tuple[Body, ...], origin: tuple[float, ...], medium: float = 1.0) -> Scene:
    """The scene with the smallest basis sphere about this origin."""
    return _enclosing(Painting(bodies, medium).without_hidden_bodies(), np.array(origin))


def _enclosing(painting: Painting, origin: Array) -> Scene:
    rough = Scene(painting, painting.size, tuple(origin.tolist()))
    return replace(rough, radius=float(f"{rough.radius * rough.farthest():.13g}"))


def centred(bodies: tuple[Body, ...], medium: float) -> Scene:
    """The scene about the body's own centre: on its axis and mirror planes, else the tightest."""
    painting = Painting(bodies, medium).without_hidden_bodies()
    scene = _enclosing(painting, painting.anchor)
    movable = np.array([not scene.axisymmetric, not scene.axisymmetric, True])
    middle = np.zeros(3)
    middle[movable] = [(scene.farthest(e) - scene.farthest(-e)) / 2 for e in np.eye(3)[movable]]
    scene = _shifted(scene, middle)
    free = movable & np.logical_not(scene.mirrors)
    free[:2] &= not scene.axisymmetric
    return _tightened(scene, free) if free.any() else scene


def _tightened(scene: Scene, free: Array) -> Scene:
    """Moved along the `free` axes, if that shrinks the basis sphere noticeably."""
    faces = [patch.face for patch in scene.interfaces()]
    samples = curves.samples(faces, 17, 1 if scene.axisymmetric else 17)
    points = np.concatenate([batch.reshape(-1, 3) for batch in samples])
    points = points[:: 1 + len(points) // 30_000]  # a rough centre will do
    centre = np.zeros(3)
    for step in range(2, 300):  # ever smaller steps towards the farthest point
        offsets = points - centre
        centre += free * offsets[np.sum(offsets**2, axis=1).argmax()] / step
    gain = 1 - np.linalg.norm(points - centre, axis=1).max()
    return _shifted(scene, centre) if gain > 0.02 else scene


def _shifted(scene: Scene, shift: Array) -> Scene:
    shift = scene.radius * np.where(abs(shift) < 1e-8, 0, shift)
    return _enclosing(scene.painting, scene.origin + shift) if shift.any() else scene
