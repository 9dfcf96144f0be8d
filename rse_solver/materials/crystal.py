"""A permittivity tensor that is the same throughout a body."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rse_solver.materials import constant
from rse_solver.materials.graded import Graded
from rse_solver.materials.material import Material
from rse_solver.support import checks
from rse_solver.support.arrays import Array, Matrix, as_matrix

Entry = complex | Material
Tensor = tuple[Entry, ...] | tuple[tuple[complex, ...], ...]  # a diagonal, or three rows

# Where the phases of two principal values differ by π, waves of any length run along a cone, and no
# basis converges. The `anisotropy.Interpolation` reaches to half of that.
MOST_PHASE = np.pi / 2
MOST_RATIO = 50  # of two principal values; a mesh that is stretched further loses its accuracy
_ROUNDING = 1e-12  # of the largest entry, as after a rotation
_ASYMMETRY = 1e-6  # likewise, in single precision; it would shift no k in the first order
_ABOVE = (1, 0, 0), (2, 2, 1)  # the entries yz, xz and xy


@dataclass(frozen=True)
class Crystal:
    """A symmetric tensor. If any of its `diagonal` is dispersive, the other entries are zero.

    Only such a one may need `axes`: their columns are its own, in the coordinates of its scene.
    """

    diagonal: tuple[Entry, ...]
    others: tuple[complex, ...] = (0.0, 0.0, 0.0)  # yz, xz and xy
    axes: Matrix | None = None

    @classmethod
    def of(cls, eps: Any) -> "Crystal":
        """From a `checked` tensor."""
        if not isinstance(eps[0], tuple):
            return cls(eps)
        rows, columns = _ABOVE
        others = (eps[row][column] for row, column in zip(rows, columns, strict=True))
        return cls(tuple(eps[axis][axis] for axis in range(3)), tuple(others))

    def turned(self, turn: Array) -> "Crystal":
        """Without `axes` where it can be, so that equal crystals make one region."""
        if np.array_equal(turn, np.eye(3)):
            return self
        if not self.materials:
            return Crystal.of(_symmetric((turn @ self.constant @ turn.T).tolist()))
        along = [{self.diagonal[own] for own in np.flatnonzero(row)} for row in turn]
        if all(len(entries) == 1 for entries in along):
            return Crystal(tuple(entries.pop() for entries in along))
        return replace(self, axes=as_matrix(turn))

    def _in_scene(self, tensor: Array) -> Array:
        return tensor if self.axes is None else self.axes @ tensor @ np.transpose(self.axes)

    def in_own_axes(self, tensors: Array) -> Array:
        return tensors if self.axes is None else np.transpose(self.axes) @ tensors @ self.axes

    @property
    def materials(self) -> list[Material]:
        return list(dict.fromkeys(own for own in self.diagonal if isinstance(own, Material)))

    def replacing(self, materials: Mapping[Any, Material]) -> "Crystal":
        return replace(self, diagonal=tuple(materials.get(own, own) for own in self.diagonal))

    def axes_of(self, material: Material) -> Array:
        """The derivative of the tensor by this material's eps."""
        return self._in_scene(np.diag([float(entry == material) for entry in self.diagonal]))

    @property
    def constant(self) -> Array:
        """The tensor without its dispersive entries."""
        diagonal = [0.0 if isinstance(entry, Material) else entry for entry in self.diagonal]
        above = np.zeros((3, 3), np.array(self.others).dtype)
        above[_ABOVE] = self.others
        return self._in_scene(np.diag(diagonal) + above + above.T)

    @property
    def uniaxial(self) -> bool:
        """About z."""
        return self.diagonal[0] == self.diagonal[1] and not any(self.others) and not self.axes

    @property
    def isotropic(self) -> bool:
        return self.uniaxial and self.diagonal[0] == self.diagonal[2]

    @property
    def mirrors(self) -> tuple[bool, ...]:
        """Whether each of the planes x, y, z = 0 is a mirror plane."""
        terms = abs(np.array([self.constant, *map(self.axes_of, self.materials)]))
        coupled = terms > _ROUNDING * terms.max(axis=(1, 2), keepdims=True)
        yz, xz, xy = coupled.any(axis=0)[_ABOVE]
        return not (xy or xz), not (xy or yz), not (xz or yz)


def too_anisotropic(principal: Array, extent: float = 1) -> Array:
    """From principal values along the last axis. With less `extent`, a little more is allowed."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(principal[..., None] / principal[..., None, :] + 0j)
    within = (extent * abs(logs.imag) <= MOST_PHASE) & (extent * logs.real <= np.log(MOST_RATIO))
    return ~within.all(axis=(-2, -1))


def refuse_anisotropy(principal: Array, where: str = "") -> None:
    """Of three principal values, if they are `too_anisotropic`."""
    if not too_anisotropic(principal):
        return
    values = ", ".join(f"{own if own.imag else own.real:.4g}" for own in principal)
    if abs(principal).max() > MOST_RATIO * abs(principal).min():
        cause = f"too anisotropic{where}: its principal values {values} differ by over a factor"
        raise ValueError(f"eps is {cause} of {MOST_RATIO}")
    raise ValueError(
        f"eps is hyperbolic{where}: its principal values {values} differ in phase by over "
        f"{np.degrees(MOST_PHASE):g}°. Such a crystal holds waves of any length, "
        "and no basis converges"
    )


def checked(eps: Any, stacklevel: int) -> Tensor:
    """A user's diagonal or 3 x 3 array, as tuples. `stacklevel` leads from the caller to them."""
    shape = "three principal values, or a symmetric 3 x 3 array"
    rows = checks.in_order("eps", np.asarray(eps) if isinstance(eps, np.matrix) else eps, shape)
    if len(rows) != 3:
        raise ValueError(f"a tensor eps must be {shape}, but it has {len(rows)} entries")
    tensor: Tensor
    if any(np.iterable(row) and not isinstance(row, str) for row in rows):
        tensor = _symmetric([checks.in_order("a row of eps", row, "three numbers") for row in rows])
        constant.warn_of_gain(np.array(tensor), stacklevel + 1)
    else:
        entries: list[Entry] = []
        for own in rows:
            if isinstance(own, Graded):
                raise TypeError("an axis of a tensor cannot be Graded: only a whole eps can")
            entries.append(
                own if isinstance(own, Material) else constant.checked(own, stacklevel + 1)
            )
        tensor = tuple(entries)
    if not (crystal := Crystal.of(tensor)).materials:
        principal = np.linalg.eigvals(crystal.constant)
        if abs(principal).min() <= _ROUNDING * abs(principal).max():
            raise ValueError("eps is singular: none of its principal values may be 0")
        refuse_anisotropy(principal)
    return tensor


def _symmetric(rows: list[list[Any]]) -> tuple[tuple[complex, ...], ...]:
    """Without the traces of rounding, which would hide a symmetry."""
    if any(len(row) != 3 for row in rows):
        raise ValueError(
            f"a tensor eps must be 3 x 3, but its rows have {[*map(len, rows)]} entries"
        )
    if any(isinstance(entry, Material) for row in rows for entry in row):
        raise TypeError(
            "a 3 x 3 eps must hold numbers: give dispersive axes as (eps_x, eps_y, eps_z)"
        )
    matrix = np.array([[checks.number("eps", entry) for entry in row] for row in rows])
    rounding = _ROUNDING * abs(matrix).max()
    i, j = np.unravel_index(abs(matrix - matrix.T).argmax(), (3, 3))
    if abs(matrix[i, j] - matrix[j, i]) > _ASYMMETRY * abs(matrix).max():
        raise ValueError(
            f"eps is not symmetric: [{i}, {j}] is {rows[i][j]}, but [{j}, {i}] is {rows[j][i]}. "
            "The expansion needs a reciprocal material"
        )
    matrix = (matrix + matrix.T) / 2
    matrix[abs(matrix) <= rounding] = 0
    for first, second in ((0, 1), (0, 2), (1, 2)):
        if abs(matrix[first, first] - matrix[second, second]) <= rounding:
            matrix[second, second] = matrix[first, first]
    return tuple(map(tuple, (matrix if matrix.imag.any() else matrix.real).tolist()))
