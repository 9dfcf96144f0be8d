"""How the regions share the space about a point of an interface: at a face, an edge or a tip.

A substrate counts as one more region, the last. A ground plane is a mirror instead.
"""

from itertools import product

import numpy as np

from rse_solver.geometry import curves
from rse_solver.geometry.scene import CONTACT, Scene
from rse_solver.support.arrays import Array
from rse_solver.support.memo import shared

_RADIUS = 1e-4  # of a sphere about the point: well above the painting's probes, and below any shape
_DIRECTIONS = 600  # on each half of it, which give a share to about 0.005
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)
_LEAST_SHARE = 1e-3  # that a patch's own two regions have, even in a cusp
_INSIDE = 1e-9  # of a face's parameters, as it has no normal at a pole
_LEVEL = 0.99  # the z of a normal, where a face runs about along the substrate
_DIGITS = 2  # so that like points are counted once


@shared(4)
def sides(scene: Scene, grounded: bool) -> dict[int, tuple[int, int]]:
    """By the number of each patch, the regions behind and before it; none if it is grounded."""
    found = {}
    for index, patch in enumerate(scene.interfaces(scene.mirrors)):
        if not scene.rests(patch):
            found[index] = patch.back, patch.front
        elif not grounded:
            found[index] = patch.back or scene.region_count, patch.front or scene.region_count
    return found


@shared(4)
def grazing(scene: Scene) -> set[int]:
    """The regions with a face that curves away from a substrate, as a sphere's does."""
    found = set()
    u, v = np.clip(curves.grid(curves.SAMPLES, curves.SAMPLES), _INSIDE, 1 - _INSIDE)
    for patch in scene.interfaces(scene.mirrors) if scene.on_substrate else ():
        points, normals, _ = curves.frame(patch.face, u, v)
        touches = (points[..., 2] - scene.floor < CONTACT) & (abs(normals[..., 2]) > _LEVEL)
        if touches.any() and not scene.rests(patch):
            found.add(patch.back or patch.front)
    return found


@shared(4)
def shares(scene: Scene, grounded: bool) -> Array:
    """Of the solid angle, at each patch's middle, sides and corners: shape (points, regions)."""
    steps = np.arange(_DIRECTIONS) + 0.5
    height = steps / _DIRECTIONS
    across = np.sqrt(1 - height**2) * np.exp(1j * _GOLDEN_ANGLE * steps)
    half = _RADIUS * curves.vectors(across.real, across.imag, height)
    sphere = np.vstack([half, -half])  # so that a smooth face has exact halves
    u, v = np.array(list(product([0, 0.5, 1], [0.0] if scene.axisymmetric else [0, 0.5, 1]))).T
    every = np.arange(scene.region_count + scene.on_substrate)
    rows = [np.empty((0, every.size))]
    patches = scene.interfaces(scene.mirrors)
    for index, both in sides(scene, grounded).items():
        points = patches[index].face(u, v)[:, None] + sphere
        regions = scene.region(points)
        if scene.on_substrate:
            below = points[..., 2] < scene.floor
            regions[below] = scene.region(scene.image(points[below])) if grounded else every[-1]
        own = np.mean(regions[..., None] == every, axis=1).round(_DIGITS)
        own[:, list(both)] += _LEAST_SHARE
        rows.append(own / own.sum(axis=1, keepdims=True))
    return np.unique(np.vstack(rows), axis=0)
