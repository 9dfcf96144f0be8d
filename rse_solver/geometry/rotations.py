"""How a body is turned, and in which axes a list of bodies may show its symmetry."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rse_solver.support import checks
from rse_solver.support.arrays import Array, Matrix, as_matrix

UPRIGHT: Matrix = as_matrix(np.eye(3))

_ROUNDING = 1e-13  # of an entry, as in cos(pi / 2); it would hide a symmetry
_TYPED = 2e-3  # a matrix that was typed to three digits is this far from a rotation
_MOST_FRAMES = 3  # of the bodies' own, that are tried; each costs a painting


class Turn(tuple[tuple[float, ...], ...]):
    """The rows of a `checked` rotation. A user's shape may have a `rotation` of its own."""

    __slots__ = ()


def checked(rotation: Any) -> Turn:
    kinds = "a scipy.spatial.transform.Rotation, or its 3 x 3 matrix"
    if hasattr(rotation, "as_matrix"):
        rotation = rotation.as_matrix()
    elif isinstance(rotation, str) or not np.iterable(rotation):
        raise TypeError(
            f"rotation must be {kinds}, not {rotation!r}: "
            'try Rotation.from_euler("z", 30, degrees=True)'
        )
    matrix = checks.real_array("rotation", rotation)
    if matrix.shape not in ((3, 3), (1, 3, 3)):
        raise ValueError(f"rotation must be {kinds}, but it has the shape {matrix.shape}")
    left, stretches, right = np.linalg.svd(matrix.reshape(3, 3))
    if (misfit := abs(stretches - 1).max()) > _TYPED:
        raise ValueError("rotation is not orthogonal: it would stretch or shear the body")
    if np.linalg.det(left @ right) < 0:
        raise ValueError("rotation has the determinant -1: it is a reflection")
    return Turn(as_matrix(snapped(left @ right if misfit > _ROUNDING else matrix.reshape(3, 3))))


def snapped(matrix: Array) -> Array:
    """Without the traces of rounding. Adding zero turns -0.0 into 0.0."""
    matrix = np.where(abs(matrix) < _ROUNDING, 0, matrix)
    alone = np.count_nonzero(matrix, axis=0) == 1
    return np.where(alone, np.sign(matrix), matrix) + 0.0


def of(body: Any, axes: Matrix = UPRIGHT) -> Array:
    """Its columns are the body's own axes, in the coordinates whose axes are those of `axes`."""
    own = body.rotation if isinstance(body.rotation, Turn) else UPRIGHT
    return snapped(np.transpose(axes) @ own)


def keeps_z(turn: Array) -> bool:
    """Whether the z axis stays in place, perhaps upside down."""
    return not turn[:2, 2].any()


def frames(bodies: Sequence[Any], *, level: bool) -> list[Matrix]:
    """Those that are worth trying, the likeliest first. If `level`, z must stay as it is."""
    turns = [of(body) for body in bodies]
    if level:
        turns = [_levelled(turn) for turn in turns]
    distinct = list(dict.fromkeys(map(as_matrix, turns)))
    if len(distinct) == 1:
        return distinct
    return list(dict.fromkeys([*distinct[:_MOST_FRAMES], UPRIGHT]))


def _levelled(turn: Array) -> Array:
    """About z, so that x lies beneath the body's axis or, if that is upright, along its own x."""
    x, y, _ = turn[:, 0 if keeps_z(turn) else 2]
    cos, sin = np.array([x, y]) / np.hypot(x, y)
    return snapped(np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]))
