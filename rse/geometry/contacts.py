"""How the regions share the space about a point of an interface: at a face, an edge or a tip."""

from itertools import product

import numpy as np

from rse.geometry import curves
from rse.geometry.scene import Scene
from rse.support.arrays import Array
from rse.support.memo import shared

_RADIUS = 1e-4  # of a sphere about the point: well above the painting's probes, and below any shape
_DIRECTIONS = 600  # on each half of it, which give a share to about 0.005
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)
_LEAST_SHARE = 1e-3  # that a patch's own two regions have, even in a cusp
_DIGITS = 2  # so that like points are counted once


@shared(4)
def shares(scene: Scene) -> Array:
    """Of the solid angle, at each patch's middle, sides and corners: shape (points, regions)."""
    steps = np.arange(_DIRECTIONS) + 0.5
    height = steps / _DIRECTIONS
    across = np.sqrt(1 - height**2) * np.exp(1j * _GOLDEN_ANGLE * steps)
    half = _RADIUS * curves.vectors(across.real, across.imag, height)
    sphere = np.vstack([half, -half])  # so that a smooth face has exact halves
    u, v = np.array(list(product([0, 0.5, 1], [0.0] if scene.axisymmetric else [0, 0.5, 1]))).T
    rows = [np.empty((0, scene.region_count))]
    for patch in scene.interfaces(scene.mirrors):
        regions = scene.region(patch.face(u, v)[:, None] + sphere)
        own = np.mean(regions[..., None] == np.arange(scene.region_count), axis=1).round(_DIGITS)
        own[:, [patch.back, patch.front]] += _LEAST_SHARE
        rows.append(own / own.sum(axis=1, keepdims=True))
    return np.unique(np.vstack(rows), axis=0)
