"""A list of bodies, painted in order, later over earlier.

It knows which region each body fills, and nothing of what a region is made of. So a change of
permittivity leaves a painting equal, with all that was derived from it.
"""

import hashlib
from dataclasses import fields
from functools import cached_property
from typing import Any

import numpy as np

from rse_solver.geometry import boxes, curves, rotations, sampling
from rse_solver.geometry.body import Body, is_built_in
from rse_solver.geometry.interfaces import Interfaces
from rse_solver.geometry.layout import Layout
from rse_solver.geometry.rotations import UPRIGHT
from rse_solver.linalg.quadrature import evenly_scattered
from rse_solver.support.arrays import Array, Matrix
from rse_solver.support.memo import shared

_TRIAL_POINTS = 4096  # at which a user's shape is asked what it contains, to tell it from another
_FINE_RULE = 24, 24  # nodes on a patch, which give its area and volume to well within _SAME
_SAME = 1e-6

_TRIALS = 2  # for each point that is wanted within a region
_SHALLOWEST = 1e-4  # of those that step inwards, over the size of the solids
_SEED = 0


class Painting:
    """Body i fills `regions[i]`. Two are equal if their shapes act alike, whatever `==` says.

    The columns of `axes` are those of its `layout`, in the user's coordinates.
    """

    def __init__(
        self, bodies: tuple[Body, ...], regions: tuple[int, ...], axes: Matrix = UPRIGHT
    ) -> None:
        self.bodies = bodies
        self.regions = regions
        self.axes = axes
        identity = repr([regions, axes, *map(_identity, bodies)])
        self._key = hashlib.sha256(identity.encode()).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Painting) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        return f"Painting({self._key})"

    def __getstate__(self) -> dict[str, Any]:
        """Without the faces, which are closures and do not pickle."""
        return {name: vars(self)[name] for name in ("bodies", "regions", "axes", "_key")}

    @cached_property
    def layout(self) -> Layout:
        return _layout(self)

    @cached_property
    def interfaces(self) -> Interfaces:
        return _interfaces(self)

    def shown_bodies(self) -> tuple[Body, ...]:
        """Without those that leave no trace, if they might spoil the axis."""
        shown = sorted({patch.owner for patch in self.interfaces.patches})
        if self.layout.coaxial or not 0 < len(shown) < len(self.bodies):
            return self.bodies
        bodies = tuple(self.bodies[i] for i in shown)
        leaner = Painting(bodies, tuple(self.regions[i] for i in shown), self.axes)
        count = max(self.regions) + 1
        same = np.allclose(leaner._measures(count), self._measures(count), rtol=_SAME, atol=0)
        return leaner.bodies if same else self.bodies

    def points_in(self, region: int, count: int) -> Array:
        """Up to this many, in no order and from the anchor. Most are near the region's boundary."""
        patches = [own for own in self.interfaces.patches if own.borders(region)]
        if not patches:
            return np.empty((0, 3))
        u, v, depth = evenly_scattered(_TRIALS * count // (2 * len(patches)) + 1).T
        frames = (curves.frame(own.face, _to_ends(u), _to_ends(v)) for own in patches)
        points, normals, _ = map(np.array, zip(*frames, strict=True))
        normals *= np.array([1 if own.front == region else -1 for own in patches])[:, None, None]
        middle = boxes.around(points).mean(axis=0)
        inward = points + normals * self.layout.size * _SHALLOWEST ** depth[:, None]
        towards_middle = points + (middle - points) * _to_ends(depth)[:, None]
        trials = np.vstack([inward, towards_middle]).reshape(-1, 3)
        inside = trials[self.layout.region(trials) == region]
        return np.random.default_rng(_SEED).permutation(inside)[:count]

    def _measures(self, count: int) -> Array:
        """The surface and the volume of each region."""
        total = np.zeros((count, 2))
        for patch in self.interfaces.patches:
            points, normals, area = patch.nodes(*_FINE_RULE)
            volume = area @ np.sum(points * normals, axis=1) / 3
            total[patch.back] += area.sum(), volume
            total[patch.front] += area.sum(), -volume
        return total


def _to_ends(t: Array) -> Array:
    """Drawn towards 0 and 1, where a polynomial is freest."""
    return np.sin(np.pi / 2 * t) ** 2


# A worker gets a new copy of the painting with every task, and need paint it only once.
@shared(4)
def _layout(painting: Painting) -> Layout:
    return Layout(painting.bodies, painting.regions, painting.axes)


@shared(4)
def _interfaces(painting: Painting) -> Interfaces:
    return Interfaces(painting.layout)


def _identity(body: Body) -> str:
    """Of its shape and place. A user's shape may keep its size anywhere, so it is sampled."""
    if is_built_in(body):
        shape = [getattr(body, field.name) for field in fields(body) if field.name != "eps"]
        return repr([type(body).__name__, shape])
    faces = np.concatenate(list(sampling.samples(body.faces(), curves.SAMPLES, curves.SAMPLES)))
    low, high = boxes.around(faces)
    inside = body.contains(*(low + (high - low) * evenly_scattered(_TRIAL_POINTS)).T)
    digest = hashlib.sha256(faces.tobytes() + np.asarray(inside).tobytes()).hexdigest()
    return repr([np.array(body.center, float).tolist(), rotations.of(body).tolist(), digest])
