"""Painted bodies as the expansion sees them: interfaces and symmetry, in units of R."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from rse.geometry import curves, trimming
from rse.geometry.bodies import Body, BodyOfRevolution
from rse.geometry.curves import Face
from rse.support.arrays import Array, gauss

_PROBE = 1e-9  # the two sides of a face are probed this far from it


@dataclass(frozen=True)
class Patch:
    """A smooth piece of interface, with the permittivity behind and in front of its normal."""

    face: Face
    back: complex
    front: complex
    owner: int = 0  # the body whose face it is

    @property
    def jump(self) -> complex:
        return self.back - self.front

    @cached_property
    def lengths(self) -> Array:
        """Its extents along u and v, at the greatest speed of each."""
        points = self.face(*np.meshgrid(*2 * [np.linspace(0, 1, 33)], indexing="ij"))
        return np.array(
            [32 * np.linalg.norm(np.diff(points, axis=i), axis=-1).max() for i in (0, 1)]
        )

    def nodes(self, along: int, across: int) -> tuple[Array, Array, Array]:
        """Points, normals and weights of a product Gauss rule."""
        (u, du), (v, dv) = gauss(along), gauss(across)
        points, normals, area = curves.frame(self.face, *np.meshgrid(u, v, indexing="ij"))
        return points.reshape(-1, 3), normals.reshape(-1, 3), (area * np.outer(du, dv)).ravel()


@dataclass(frozen=True)
class Scene:
    """Bodies in a medium, and the basis sphere about `origin` whose `radius` is the unit length.

    Permittivities are relative to the medium's, so wave numbers are those in the medium.
    """

    bodies: tuple[Body, ...]
    radius: float
    origin: tuple[float, ...] = (0.0, 0.0, 0.0)
    medium: float = 1.0

    @cached_property
    def materials(self) -> Array:
        return np.array([self.medium, *(body.eps for body in self.bodies)]) / self.medium

    @property
    def wave_number_scale(self) -> float:
        """What a vacuum wave number in the user's units is multiplied by."""
        return self.radius * self.medium**0.5

    @property
    def lossless(self) -> bool:
        return not np.iscomplexobj(self.materials)

    def _inside(self, points: Array) -> Array:
        """For the medium, then each body: which points it contains."""
        x = self.radius * points
        shifted = (np.moveaxis(x - np.subtract(b.center, self.origin), -1, 0) for b in self.bodies)
        inside = [body.contains(*xyz) for body, xyz in zip(self.bodies, shifted, strict=True)]
        return np.array([np.ones(x.shape[:-1], bool), *inside])

    def material(self, points: Array) -> Array:
        """The index into `materials` at each point; equal permittivities share one."""
        top = len(self.bodies) - self._inside(points)[::-1].argmax(axis=0)
        return (self.materials[:, None] == self.materials).argmax(axis=0)[top]

    def eps(self, points: Array) -> Array:
        return self.materials[self.material(points)]

    @cached_property
    def sampled_eps(self) -> Array:
        """eps at points that fill the basis sphere evenly."""
        points = curves.vectors(*np.meshgrid(*3 * [np.linspace(-1, 1, 24)])).reshape(-1, 3)
        return self.eps(points[np.sum(points**2, axis=1) < 1])

    def _label(self, owner: int, face: Face, mirrors: tuple[bool, ...]) -> trimming.Labelling:
        """Encodes the materials on both sides of a face; -1 where it adds no interface."""

        def label(u: Array, v: Array) -> Array:
            points, normals, _ = curves.frame(face, u, v)
            sides = np.array([points - _PROBE * normals, points + _PROBE * normals])
            (back, front), later = self.material(sides), self._inside(sides)[owner + 2 :]
            repeated = (later[:, 0] != later[:, 1]).any(axis=0)
            image = in_image(points, mirrors)
            code = back * len(self.materials) + front
            return np.where((back == front) | repeated | image, -1, code)

        boxes = (box for i, box in enumerate(self._boxes) if i != owner)
        near = [curves.within(face, box) for box in boxes]
        small = [
            np.concatenate(
                [[], *(cells[i].mean(axis=1) for cells in near if np.diff(cells[i]).sum() < 0.3)]
            )
            for i in (0, 1)
        ]
        return trimming.Labelling(label, *small)

    def _faces(self, index: int) -> list[Face]:
        body = self.bodies[index]
        shift = np.subtract(body.center, self.origin) / self.radius
        return [curves.moved(face, 1 / self.radius, shift) for face in body.faces()]

    @cached_property
    def _boxes(self) -> list[Array]:
        return [curves.bounding_box(self._faces(i)) for i in range(len(self.bodies))]

    @cached_property
    def faces(self) -> list[tuple[int, Face]]:
        """With their bodies. Those made of the medium count only where there is matter to cut."""
        solid = [i for i, body in enumerate(self.bodies) if body.eps != self.medium]
        solid = solid or list(range(len(self.bodies)))
        boxes, faces = np.array(self._boxes)[solid], []
        for i in range(len(self.bodies)):
            for face in self._faces(i):
                if i in solid:
                    faces.append((i, face))
                elif (
                    cells := curves.within(face, np.array([boxes[:, 0].min(0), boxes[:, 1].max(0)]))
                )[0].size:
                    v = np.array([0, 1]) if self.axisymmetric else cells[1]
                    low, high = (np.array([end(cells[0]), end(v)]) for end in (np.min, np.max))
                    faces.append((i, curves.cropped(face, low, high)))
        return faces

    @lru_cache(maxsize=32)  # noqa: B019 - equal scenes share their interfaces
    def interfaces(self, mirrors: tuple[bool, ...] = (False, False, False)) -> list[Patch]:
        """Where eps jumps, on the positive side of the given mirror planes.

        If the scene is axisymmetric, every patch is a full ring, with v = phi / 2 pi.
        """
        trim = trimming.trim_along_u if self.axisymmetric else trimming.trim
        eps = self.materials
        patches = [
            Patch(piece, eps[code // eps.size], eps[code % eps.size], owner)
            for owner, face in self.faces
            for piece, code in trim(face, self._label(owner, face, mirrors))
            if code >= 0
        ]
        return [patch for patch in patches if patch.nodes(4, 4)[2].sum() > 1e-9]

    @cached_property
    def axisymmetric(self) -> bool:
        return all(
            isinstance(body, BodyOfRevolution)
            and np.hypot(*np.subtract(body.center, self.origin)[:2]) < 1e-12 * self.radius
            for body in self.bodies
        )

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
        for patch, axis in product(self.interfaces(), range(3)):
            points, normals, _ = patch.nodes(24, 24)
            flip = np.where(np.arange(3) == axis, -1, 1)
            for side in (points - 3 * _PROBE * normals, points + 3 * _PROBE * normals):
                found[axis] &= bool(np.all(self.material(side) == self.material(side * flip)))
        return tuple(found)

    @property
    def images(self) -> Array:
        """The signs that map the positive side of the mirror planes onto each of its images."""
        return np.array(list(product(*[(1, -1) if mirror else (1,) for mirror in self.mirrors])))

    def farthest(self, direction: Array | None = None) -> float:
        """How far the interfaces reach from the origin, in all or along a direction."""
        faces = [patch.face for patch in self.interfaces()] or [face for _, face in self.faces]
        return max(_maximum(face, direction) for face in faces)

    def enclosed(self) -> "Scene":
        """The scene whose basis sphere just encloses the interfaces."""
        return replace(self, radius=float(f"{self.radius * self.farthest():.13g}"))


def in_image(points: Array, mirrors: tuple[bool, ...]) -> Array:
    """Which points lie on the negative side of one of these mirror planes."""
    return np.asarray((points[..., list(mirrors)] < -1e-14).any(axis=-1))


def _maximum(face: Face, direction: Array | None) -> float:
    u = v = np.linspace(0, 1, 33)
    for _ in range(6):
        points = face(*np.meshgrid(u, v, indexing="ij"))
        value = np.linalg.norm(points, axis=-1) if direction is None else points @ direction
        i, j = np.unravel_index(value.argmax(), value.shape)
        u, v = (np.linspace(t[max(n - 1, 0)], t[min(n + 1, 32)], 33) for t, n in ((u, i), (v, j)))
    return float(value.max())


def paint(bodies: tuple[Body, ...], origin: tuple[float, ...], medium: float = 1.0) -> Scene:
    """The scene with the smallest basis sphere about this origin."""
    rough = Scene(bodies, 1.0, origin, medium)
    size = max(_maximum(face, None) for _, face in rough.faces)
    scene = replace(rough, radius=size).enclosed()
    # A hidden body must not spoil the axis.
    shown = tuple(bodies[i] for i in sorted({patch.owner for patch in scene.interfaces()}))
    if not scene.axisymmetric and 0 < len(shown) < len(bodies):
        leaner = replace(scene, bodies=shown)
        if np.allclose(_measures(leaner), _measures(scene), rtol=1e-6, atol=0):
            return leaner
    return scene


def _measures(scene: Scene) -> Array:
    """∮ |[eps]| dA and ∫ (eps - 1) dV."""
    total = np.zeros(2, complex)
    for patch in scene.interfaces():
        points, normals, area = patch.nodes(24, 24)
        total += (
            abs(patch.jump) * area.sum(),
            patch.jump * area @ np.sum(points * normals, axis=1) / 3,
        )
    return total


def centred(bodies: tuple[Body, ...], medium: float) -> Scene:
    """The scene about the body's own centre: on its axis and mirror planes, else the tightest."""
    first = next((body for body in bodies if body.eps != medium), bodies[0])
    scene = paint(bodies, first.center, medium)
    if first not in scene.bodies:
        return centred(scene.bodies, medium)
    middle = np.array([scene.farthest(axis) - scene.farthest(-axis) for axis in np.eye(3)]) / 2
    scene = _shifted(scene, middle)
    free = np.logical_not(scene.mirrors) & [not scene.axisymmetric, not scene.axisymmetric, True]
    if not free.any():
        return scene
    grid = np.meshgrid(*2 * [np.linspace(0, 1, 17)])
    points = np.concatenate([patch.face(*grid).reshape(-1, 3) for patch in scene.interfaces()])
    centre = np.zeros(3)
    for step in range(2, 300):  # ever smaller steps towards the farthest point
        offsets = points - centre
        centre += free * offsets[np.sum(offsets**2, axis=1).argmax()] / step
    gain = 1 - np.linalg.norm(points - centre, axis=1).max()
    return _shifted(scene, centre) if gain > 0.02 else scene


def _shifted(scene: Scene, shift: Array) -> Scene:
    shift = scene.radius * np.where(abs(shift) < 1e-8, 0, shift)
    origin = tuple((scene.origin + shift).tolist())
    return paint(scene.bodies, origin, scene.medium) if shift.any() else scene
