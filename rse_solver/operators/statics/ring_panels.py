"""The profile of a body of revolution, cut into panels. A point (rho, z) is the number rho + i z.

Panels resolve the basis and the curvature, and shrink towards corners, where the charge is
singular. On the last one, a power above 1 makes the charge per step of its parameter smooth again.
"""

import copy
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from rse_solver.geometry import curves
from rse_solver.geometry.curves import Patch
from rse_solver.geometry.scene import Scene
from rse_solver.operators.problem import Resolution
from rse_solver.support.arrays import TINY, Array, Matrix

# The most radians of the basis's fastest wave on one panel. In a large basis those waves are faint,
# and need only not be mistaken for slow ones. So from a cut-off on, this rises as its root.
_PHASE = 7, 16
_PHASE_RISES_FROM = 40
_TURN = 0.6  # the most radians by which the normal turns on one panel
_MOST_HALVINGS = 12  # for the sake of that

_SHARP_TURN = 1.2  # radians; a corner that turns this much or more gets the full grading
_CORNER = 0.1  # of that; an end that turns less is treated as smooth
_CORNER_POWER = 3
_SHARP_CONTRAST = 0.45  # |eps - eps'| / |eps + eps'| of a face that makes a corner where it ends
_GRADING = 0.2  # the ratio of neighbouring panels at a corner
_OVER_NEIGHBOUR = 2  # a panel is at most this many times as long as a patch that it runs into
_LEVELS = 1, 4  # of grading, at least and at most
_GRADED_FROM = 16  # each doubling of kmax past this adds a level, to keep pace with the basis

# A plasmon's k depends on the charges alone. So that the error bars see the mesh's error, its
# curves and corners get finer with every basis past this cut-off, as far as rounding allows.
_PLASMONS_FROM = 10
_PLASMON_LEVELS = 1, 7
_LEVELS_PER_DOUBLING = 2.9

_SAME_END = 1e-6  # ends of patches this close meet; the step for an end's tangent too
_INSIDE = 1e-9  # normals are taken this far from an end, which may lie on the axis
_OFF_AXIS = 1e-14  # and points this far


class Frame(NamedTuple):
    points: Array
    normals: Array
    speed: Array  # rho dl/du


class Panel(NamedTuple):
    """The piece u = start + width t^power of a patch, for 0 < t < 1."""

    patch: int
    start: float
    width: float
    power: int = 1


class _Fineness(NamedTuple):
    length: float  # of a panel, at most
    turn: float  # of its normal, likewise
    levels: float  # of grading at a sharp corner

    @classmethod
    def of(cls, resolution: Resolution) -> "_Fineness":
        kmax = resolution.kmax
        length = np.clip(_PHASE[0] * (kmax / _PHASE_RISES_FROM) ** 0.5, *_PHASE) / kmax
        if not resolution.plasmons:
            return cls(length, _TURN, np.clip(1 + np.log2(kmax / _GRADED_FROM), *_LEVELS))
        finer = kmax / _PLASMONS_FROM
        levels = _PLASMON_LEVELS[0] + _LEVELS_PER_DOUBLING * np.log2(finer)
        return cls(_PHASE[0] / kmax, _TURN / max(finer, 1), np.clip(levels, *_PLASMON_LEVELS))


def longest_panel(resolution: Resolution) -> float:
    """Return the greatest length that a panel may have."""
    return _Fineness.of(resolution).length


class _Ends(NamedTuple):
    """Of a patch: its start and its end."""

    sharpness: Array  # 0 where the interface runs on smoothly, up to 1 at a corner
    neighbour: Array  # the length of the patch that it meets there


class Panels:
    """All of them, as arrays."""

    def __init__(self, scene: Scene, resolution: Resolution) -> None:
        self.patches = scene.interfaces(scene.mirrors)
        ends = _ends(scene, self.patches, resolution.eps)
        panels = [
            panel
            for index, patch in enumerate(self.patches)
            for panel in _cut(index, patch, _Fineness.of(resolution), ends[index])
        ]
        self.patch, self.start, self.width, self.power = map(np.array, zip(*panels, strict=True))

    def __len__(self) -> int:
        return self.patch.size

    def mapped(self, matrix: Matrix | None) -> "Panels":
        twin = copy.copy(self)
        twin.patches = [patch.mapped(matrix) for patch in self.patches]
        return twin

    def frame(self, panel: Array, t: Array) -> Frame:
        """At t[i] on panel[i]."""
        u = self.start[panel, None] + self.width[panel, None] * t ** self.power[panel, None]
        u = np.clip(u, _OFF_AXIS, 1 - _OFF_AXIS)
        points, normals, speed = np.empty((3, *u.shape), complex)
        for index, patch in enumerate(self.patches):
            own = self.patch[panel] == index
            points[own], normals[own], speed[own] = _frame(patch, u[own])
        return Frame(points, normals, speed.real)

    def rate(self, t: Array) -> Array:
        """du/dt on every panel."""
        power = self.power[:, None]
        return abs(self.width[:, None]) * power * t ** (power - 1)


def _frame(patch: Patch, u: Array) -> Frame:
    points, normals, area = curves.frame(patch.face, u, np.zeros(u.shape))
    return Frame(points @ [1, 0, 1j], normals @ [1, 0, 1j], area / (2 * np.pi))


def _ends(scene: Scene, patches: list[Patch], eps: tuple[complex, ...]) -> list[_Ends]:
    u = np.array([[0, _SAME_END], [1, 1 - _SAME_END]])
    ends, nearby = np.concatenate([_frame(patch, u).points for patch in patches]).T
    inward = (nearby - ends) / abs(nearby - ends)
    images = np.array([ends, inward])
    images = np.hstack([images, -images.conj()])  # across the axis
    if scene.mirrors[2]:
        images = np.hstack([images, images.conj()])
    all_ends, all_inward = images
    tree = KDTree(curves.vectors(all_ends.real, all_ends.imag))
    distance, nearest = tree.query(curves.vectors(ends.real, ends.imag), k=4)
    nearest = np.minimum(nearest, all_ends.size - 1)  # a lone patch has no fourth
    meeting = np.sum(distance < _SAME_END, axis=1)  # the end itself counts
    # Of three, the two strongest are taken for one interface, and the third for a flaw in it.
    of_ends = np.repeat([_contrast(patch, eps) for patch in patches], 2)
    contrasts = of_ends[nearest[:, :3] % ends.size]
    contrasts[meeting == 2, 2] = 0
    order = np.argsort(-contrasts, axis=1, kind="stable")
    first, second = np.take_along_axis(all_inward[nearest], order[:, :2], 1).T
    turn = abs(np.angle(-second / first))
    flaw = np.maximum((contrasts.min(axis=1) / _SHARP_CONTRAST) ** 2, 2 * _CORNER) * (meeting == 3)
    simple = (meeting == 2) | (meeting == 3)
    if scene.on_substrate:  # off a face that lies on it, a body meets its image
        touches = abs(ends.imag - scene.floor) < _SAME_END
        mid_face = np.repeat([scene.rests(patch) for patch in patches], 2) & (ends.real < _SAME_END)
        simple &= ~touches | mid_face
    sharpness = np.where(simple, np.minimum(1, np.maximum(turn / _SHARP_TURN, flaw)), 1)
    lengths = np.array([patch.lengths[0] for patch in patches])
    neighbour = lengths[nearest[:, :2] % ends.size // 2].min(axis=1)
    return list(map(_Ends, sharpness.reshape(-1, 2), neighbour.reshape(-1, 2)))


def _contrast(patch: Patch, eps: tuple[complex, ...]) -> float:
    if not eps:
        return 1.0
    back, front = eps[patch.back], eps[patch.front]
    return abs(back - front) / (abs(back + front) + TINY)


def _cut(index: int, patch: Patch, fineness: _Fineness, ends: _Ends) -> list[Panel]:
    u = _borders(patch, fineness, ends)
    panels = [Panel(index, low, high - low) for low, high in pairwise(u)]
    starts_at_corner, ends_at_corner = ends.sharpness > _CORNER
    if starts_at_corner:
        panels[0] = Panel(index, 0, u[1], _CORNER_POWER)
    if ends_at_corner:  # backwards, from the corner
        panels[-1] = Panel(index, 1, u[-2] - 1, _CORNER_POWER)
    return panels


def _borders(patch: Patch, fineness: _Fineness, ends: _Ends) -> Array:
    corners = int(np.sum(ends.sharpness > _CORNER))
    u = np.linspace(0, 1, max(int(patch.lengths[0] / fineness.length) + 1, corners) + 1)
    for _ in range(_MOST_HALVINGS):
        normals = _frame(patch, np.clip(u, _INSIDE, 1 - _INSIDE)).normals
        bent = abs(np.angle(normals[1:] / normals[:-1])) > fineness.turn
        if not bent.any():
            break
        u = np.union1d(u, (u[1:] + u[:-1])[bent] / 2)
    levels = (ends.sharpness * fineness.levels).astype(int)
    # From afar a rounded edge is a corner, so the panels shrink to its size.
    excess = patch.lengths[0] * np.array([u[1], 1 - u[-2]]) / (_OVER_NEIGHBOUR * ends.neighbour)
    to_neighbour = np.ceil(np.log(excess) / -np.log(_GRADING)).astype(int)
    levels = np.where(ends.sharpness > _CORNER, levels, np.maximum(levels, to_neighbour))
    first, last = (_GRADING ** np.arange(1, count + 1) for count in levels)
    return np.unique(np.concatenate([u, u[1] * first, 1 - (1 - u[-2]) * last]))
