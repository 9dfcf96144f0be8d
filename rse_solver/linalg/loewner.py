"""All the roots of a matrix function F(z) in a region, as the poles of its inverse.

A few probes give H(z) = Qᵀ F(z)⁻¹ P, a small matrix with the same poles. Its values and slopes at
some points fix a rational model, by Loewner's construction. Points are added wherever two models
differ, until they agree all over the region.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rse_solver.linalg.dense import norms
from rse_solver.support.arrays import TINY, Array

_FIRST_POINTS = 10
FEWEST_IN_REGION = 2 * _FIRST_POINTS
_FEWEST_NEW = 3  # points in a step; a large set grows by a share of itself
_NEW_SHARE = 0.25
_RANK = 1e-12  # of the largest singular value; below this the data are rounding
_AGREE = 1e-4  # relative; the later model is far better than that
_SAME_POLE = 1e-4  # relative; a pole that is in both models is no artefact of either
_NO_RESIDUE = 1e-9  # of H, times the region's size


@dataclass(frozen=True)
class Sample:
    value: Array  # H
    slope: Array
    vectors: Array  # F⁻¹ P


@dataclass(frozen=True)
class Roots:
    """Some lie outside the region, which is no promise that all there are."""

    values: Array
    vectors: Array
    prominence: Array  # of each: its share of H, at the real z above it
    complete: bool

    def __add__(self, other: "Roots") -> "Roots":
        return Roots(
            np.append(self.values, other.values),
            np.hstack([self.vectors, other.vectors]),
            np.append(self.prominence, other.prominence),
            self.complete and other.complete,
        )

    def only(self, kept: Array) -> "Roots":
        return Roots(self.values[kept], self.vectors[:, kept], self.prominence[kept], self.complete)


@dataclass(frozen=True)
class _Model:
    """H(z) = Σ left right / (1 - (z - origin) reciprocal), in which a pole may be infinite."""

    origin: complex
    reciprocals: Array
    left: Array
    right: Array
    combinations: Array  # of the samples' vectors, for each pole

    @property
    def poles(self) -> Array:
        return self.origin + 1 / (self.reciprocals + TINY)

    @property
    def residues(self) -> Array:
        sizes = np.linalg.norm(self.left, axis=0) * np.linalg.norm(self.right, axis=1)
        return sizes / (abs(self.reciprocals) + TINY)

    def __call__(self, z: Array) -> Array:
        outer = np.einsum("ap,pb->pab", self.left, self.right).reshape(self.reciprocals.size, -1)
        values = 1 / (1 - np.outer(z - self.origin, self.reciprocals)) @ outer
        return values.reshape(z.size, len(self.left), len(self.left))


def roots(sample: Callable[[complex], Sample], region: Array, origin: complex, most: int) -> Roots:
    """`region` is a dense set of points, and `origin` a point near it that is far from any root.

    It takes no more than about `most` samples.
    """
    points = _spread(region, np.ones(region.size), region[:0], _FIRST_POINTS)
    samples = [sample(z) for z in points]
    earlier = _model(points[:-_FEWEST_NEW], samples[:-_FEWEST_NEW], origin)
    while True:
        model = _model(points, samples, origin)
        values = model(region)
        sizes = norms(values)
        change = norms(values - earlier(region)) / sizes
        complete = bool(change.max() < _AGREE)
        if complete or points.size >= min(most, region.size / 2):
            break
        new = _spread(region, change, points, max(_FEWEST_NEW, int(_NEW_SHARE * points.size)))
        points = np.append(points, new)
        samples += [sample(z) for z in new]
        earlier = model

    poles = model.poles
    lasting = abs(poles[:, None] - earlier.poles).min(axis=1) < _SAME_POLE * abs(poles)
    kept = lasting & (model.residues > _NO_RESIDUE * np.median(sizes) * abs(poles))
    vectors = np.hstack([own.vectors for own in samples]) @ model.combinations[:, kept]
    height = np.maximum(abs(poles.imag), _SAME_POLE * abs(poles))[kept]
    prominence = model.residues[kept] / height / norms(model(poles[kept] + 1j * height))
    return Roots(poles[kept], vectors, prominence, complete)


def _spread(region: Array, need: Array, taken: Array, count: int) -> Array:
    """New points: where the need is greatest, and apart from one another."""
    need = np.where(np.isin(region, taken), 0, need + TINY)
    chosen = []
    for _ in range(count):
        chosen.append(z := region[need.argmax()])
        need = need * (abs(region - z) / abs(region + z)) ** 2  # as each is matched with its slope
        need /= need.max() + TINY
    return np.array(chosen)


def _model(points: Array, samples: list[Sample], origin: complex) -> _Model:
    values = np.array([own.value for own in samples])
    count, probes, _ = values.shape
    gap = points[:, None] - points + np.eye(count)
    divided = (values[:, None] - values) / gap[..., None, None]
    divided[np.diag_indices(count)] = [own.slope for own in samples]
    shifted = values[:, None] + (points - origin)[:, None, None] * divided
    # Each point counts alike, however close it is to a pole.
    weights = np.repeat(norms(shifted[np.diag_indices(count)]) ** -0.5, probes)
    divided, shifted = (
        weights[:, None] * blocks.swapaxes(1, 2).reshape(weights.size, -1) * weights
        for blocks in (divided, shifted)
    )
    u, singular, v = np.linalg.svd(shifted)
    kept = singular > _RANK * singular[0]
    inverse = (u[:, kept] / singular[kept]).conj().T
    v = v[kept].conj().T
    reciprocals, vectors = np.linalg.eig(inverse @ divided @ v)
    combinations = weights[:, None] * (v @ vectors)
    right = np.linalg.solve(vectors, (inverse * weights) @ values.reshape(-1, probes))
    return _Model(origin, reciprocals, np.hstack(list(values)) @ combinations, right, combinations)
