"""What every shape is: it says which points it contains, and which smooth faces bound it."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rse_solver.geometry import curves, picture, rotations
from rse_solver.geometry.curves import Curve, Face
from rse_solver.materials import constant, crystal
from rse_solver.materials.crystal import Tensor
from rse_solver.materials.graded import Graded
from rse_solver.materials.material import Material
from rse_solver.materials.profile import Profile
from rse_solver.support import checks
from rse_solver.support.arrays import Array

if TYPE_CHECKING:  # Matplotlib takes half a second to import
    from matplotlib.axes import Axes

MOST_BODIES = 1000  # painting them takes some ten seconds, and no basis resolves so much detail

_USER_FRAMES = 4  # from the check of eps up to the line that makes a body


@dataclass(frozen=True, kw_only=True)
class Body(ABC):
    """A shape filled with one material, and the base class of all shapes.

    Lengths have any unit, the same for all. Where a body is asked for, a list serves too: it is
    painted in order, later over earlier. For a shape of your own, write `contains` and `faces`.

    Parameters
    ----------
    eps : complex, Material, tensor or Graded
        The permittivity: a constant, with Re eps of either sign; a dispersive material; three of
        either, along x, y and z; a symmetric 3 x 3 array; or a function of the position.
        Time runs as exp(-iωt), so loss is Im eps > 0.
    center : sequence of 3 floats, default (0, 0, 0)
        Where the shape's own origin lies.
    rotation : scipy.spatial.transform.Rotation or its matrix, optional
        Turns the shape and its material about `center`.

    Examples
    --------
    >>> disk = rse.Cylinder(radius=300, height=240, eps=12.25 + 0.1j)
    >>> drilled = [disk, rse.Cylinder(radius=60, height=1e9, center=(120, 0, 0), eps=1)]
    >>> isinstance(disk, rse.Body)
    True
    """

    eps: complex | Material | Tensor | Graded | Profile
    center: tuple[float, ...] = (0.0, 0.0, 0.0)
    rotation: Any = None

    def __post_init__(self) -> None:
        if np.iterable(self.eps) and not isinstance(self.eps, str | bytes):
            self._set("eps", crystal.checked(self.eps, _USER_FRAMES))
        elif not isinstance(self.eps, Material | Graded | Profile):
            self._set("eps", constant.checked(self.eps, _USER_FRAMES))
        self._set("center", checks.reals("center", self.center, 3))
        inherited = self.__dataclass_fields__["rotation"] is Body.__dataclass_fields__["rotation"]
        if inherited and self.rotation is not None:
            self._set("rotation", rotations.checked(self.rotation))

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _lengths(self, *names: str, or_zero: bool = False) -> None:
        for name in names:
            self._set(name, checks.length(name, getattr(self, name), or_zero=or_zero))

    @abstractmethod
    def contains(self, x: Array, y: Array, z: Array) -> Array:
        """Which points lie inside.

        Parameters
        ----------
        x, y, z : ndarray
            Coordinates from `center`, before any `rotation`, all of one shape.

        Returns
        -------
        ndarray of bool, of that shape

        Examples
        --------
        >>> rse.Sphere(radius=1, eps=4).contains(np.array([0.5, 2]), np.zeros(2), np.zeros(2))
        array([ True, False])
        """

    @abstractmethod
    def faces(self) -> list[Face]:
        """The boundary, as smooth maps from the unit square, in either orientation.

        Returns
        -------
        list of callable
            Each takes arrays u and v, and returns points measured from `center`, with (x, y, z)
            along a new last axis. It is differentiated by a complex step, so it must accept
            complex u and v: avoid `abs` and `hypot` there.

        Examples
        --------
        >>> (face,) = rse.Sphere(radius=2, eps=4).faces()
        >>> face(np.array(0.0), np.array(0.0))  # the north pole
        array([0., 0., 2.])
        """

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw it, with its material.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        **options
            Those of `rse.plot`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> rse.Cone(radius=1, height=2, rounding=0.2, eps=9).plot(plane="yz").get_xlabel()
        '$y$'
        """
        return plot(self, ax=ax, **options)

    def _within(self, box: Array) -> "Body":
        """A body that is the same inside the box, and smaller if this shape knows how."""
        return self

    def _reach(self, box: Array) -> Array:
        """How far the box extends from `center` along each axis."""
        return abs(box - self.center).max(axis=0)


class BodyOfRevolution(Body):
    """A body whose `profile` in the (rho, z) half plane turns about the z axis."""

    @abstractmethod
    def profile(self) -> list[Curve]:
        """The boundary in the (rho, z) half plane, as smooth maps from the unit interval."""

    def faces(self) -> list[Face]:
        return [curves.revolve(curve) for curve in self.profile()]


def plot(
    bodies: Body | Sequence[Body],
    *,
    plane: str | None = None,
    medium: float = 1,
    substrate: float | str | None = None,
    unit: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw what was described, with its materials, before any solving.

    Each view is a cut through the middle of the first body, in front of the shadow of them all.

    Parameters
    ----------
    bodies : Body or list of Body
    plane : {"xz", "yz", "xy"}, optional
        By default all three, side by side; in a given `ax`, "xz".
    medium, substrate, unit
        As for `solve`. A body with the medium's eps is a hole.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
        The first, if there are three.

    Examples
    --------
    >>> disk = rse.Cylinder(radius=300, height=240, center=(0, 0, 120), eps=12.25)
    >>> hole = rse.Cylinder(radius=60, height=1e9, center=(120, 0, 0), eps=1)
    >>> rse.plot([disk, hole], substrate=2.1, unit="nm").get_ylabel()
    '$z$ (nm)'
    """
    options = {"plane": plane, "medium": medium, "substrate": substrate, "unit": unit, "ax": ax}
    return picture.draw(as_bodies(bodies), **options)


def is_built_in(body: Body) -> bool:
    return type(body).__module__ == f"{__package__}.bodies"


def cut_down(body: Body, center: Array, box: Array) -> tuple[Body, Array]:
    """A body and its centre that are the same inside the box, and smaller if the shape allows."""
    if not is_built_in(body):
        return body, center
    smaller = replace(body, center=tuple(center))._within(box)
    return smaller, np.array(smaller.center)


def made_of(body: Body, eps: complex | Profile) -> Body:
    """A copy with another eps. A user's shape may have any `__init__`, so that is not called."""
    twin = copy.copy(body)
    twin._set("eps", eps)
    return twin


def turns_about_z(body: Body) -> bool:
    """Whether it is a body of revolution. A user's subclass with faces of its own is none."""
    return type(body).faces is BodyOfRevolution.faces


def as_bodies(body: Any) -> tuple[Body, ...]:
    """A user's own shapes are copied, so that a later change to them alters no result."""
    bodies = tuple(body) if isinstance(body, list | tuple) else (body,)
    if not bodies or not all(isinstance(entry, Body) for entry in bodies):
        raise TypeError(f"body must be a body such as rse.Sphere, or a list of them, not {body!r}")
    if len(bodies) > MOST_BODIES:
        raise ValueError(f"the list has {len(bodies)} bodies, and the limit is {MOST_BODIES}")
    return tuple(entry if is_built_in(entry) else _snapshot(entry) for entry in bodies)


def _snapshot(body: Body) -> Body:
    try:
        return copy.deepcopy(body)
    except TypeError:  # it holds something like an open file
        return copy.copy(body)
