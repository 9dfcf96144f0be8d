"""The base class of all shapes, which says what points it contains and what faces bound it.

The built-in shapes are in the module `bodies`.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rse_solver.geometry import curves, picture, rotations
from rse_solver.geometry.curves import Curve, Face
from rse_solver.materials import anisotropic, constant
from rse_solver.materials.anisotropic import Tensor
from rse_solver.materials.graded import Graded
from rse_solver.materials.isotropic import Isotropic
from rse_solver.materials.material import Material
from rse_solver.materials.profile import Profile
from rse_solver.materials.substrates import Layers
from rse_solver.support import checks
from rse_solver.support.arrays import Array

if TYPE_CHECKING:  # Importing Matplotlib takes half a second.
    from matplotlib.axes import Axes

# Composing this many bodies takes about ten seconds, and no basis resolves so much detail.
MAX_BODIES = 1000

# The `stacklevel` that makes a warning about eps name the user's line that creates the body.
_USER_STACKLEVEL = 4


@dataclass(frozen=True, kw_only=True)
class Body(ABC):
    """A shape filled with one material, and the base class of all shapes.

    Lengths can have any unit, but all must have the same one. Wherever a body is expected, a list
    of bodies is accepted too. Where they overlap, a later body replaces an earlier one. To define
    your own shape, subclass `Body` and implement `contains` and `faces`.

    Parameters
    ----------
    eps : complex, Material, tensor or Graded
        The relative permittivity. It can be a constant, with Re eps of either sign; a dispersive
        material; three constants or materials, for the x, y and z axes; a symmetric 3 x 3 array;
        or a `Graded` function of the position. The time dependence is exp(-iωt), so loss means
        Im eps > 0.
    center : sequence of 3 floats, default (0, 0, 0)
        The position of the origin about which the shape is defined.
    rotation : scipy.spatial.transform.Rotation or its matrix, optional
        A rotation about `center`, which applies to the shape and to its material.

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
        """Validate `eps`, `center` and `rotation`, and store them in an immutable form."""
        if np.iterable(self.eps) and not isinstance(self.eps, str | bytes):
            self._set("eps", anisotropic.checked_tensor(self.eps, _USER_STACKLEVEL))
        elif not isinstance(self.eps, Material | Graded | Profile):
            self._set("eps", constant.checked_eps(self.eps, _USER_STACKLEVEL))
        self._set("center", checks.reals("center", self.center, 3))
        # A user-defined shape may declare an attribute `rotation` that means something else.
        inherited = self.__dataclass_fields__["rotation"] is Body.__dataclass_fields__["rotation"]
        if inherited and self.rotation is not None:
            self._set("rotation", rotations.checked_rotation(self.rotation))

    def _set(self, name: str, value: Any) -> None:
        """Set an attribute, although the dataclass is frozen."""
        object.__setattr__(self, name, value)

    def _validate_lengths(self, *names: str, or_zero: bool = False) -> None:
        """Check that the named lengths are positive, or zero if allowed; store them as floats."""
        for name in names:
            self._set(name, checks.length(name, getattr(self, name), or_zero=or_zero))

    @abstractmethod
    def contains(self, x: Array, y: Array, z: Array) -> Array:
        """Return whether each point lies inside the shape.

        Parameters
        ----------
        x, y, z : ndarray
            The coordinates of the points, measured from `center` and before any `rotation`. The
            three arrays have the same shape.

        Returns
        -------
        ndarray of bool
            True for the points inside. It has the shape of `x`.

        Examples
        --------
        >>> rse.Sphere(radius=1, eps=4).contains(np.array([0.5, 2]), np.zeros(2), np.zeros(2))
        array([ True, False])
        """

    @abstractmethod
    def faces(self) -> list[Face]:
        """Return the surface of the shape, as a list of smooth maps from the unit square.

        Returns
        -------
        list of callable
            Each function takes arrays u and v with values from 0 to 1. It returns points measured
            from `center` and before any `rotation`, with (x, y, z) along a new last axis. Its
            normal may point inwards or outwards. The function is differentiated by the complex-step
            method, so it must accept complex u and v: do not use `abs` or `hypot` in it.

        Examples
        --------
        >>> (face,) = rse.Sphere(radius=2, eps=4).faces()
        >>> face(np.array(0.0), np.array(0.0))  # the north pole
        array([0., 0., 2.])
        """

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw cross-sections of the body, with a legend that names its material.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw in.
        **options
            The keyword arguments of `rse.plot`: `plane`, `medium`, `substrate` and `unit`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> rse.Cone(radius=1, height=2, rounding=0.2, eps=9).plot(plane="yz").get_xlabel()
        '$y$'
        """
        return plot(self, ax=ax, **options)

    def _shrunk_to(self, box: Array) -> "Body":
        """Return a body that equals this one inside the box, but may be smaller outside it.

        Most built-in shapes override this method, so that a very long hole can be cut down to size.
        `box` holds the lowest and the highest corner, in the same coordinates as `center`.
        """
        return self

    def _max_offsets(self, box: Array) -> Array:
        """Return the largest distance from `center` to a point of the box, along x, y and z."""
        return abs(box - self.center).max(axis=0)


class BodyOfRevolution(Body):
    """A body that is made by revolving a `profile` in the (rho, z) half plane about the z axis."""

    @abstractmethod
    def profile(self) -> list[Curve]:
        """Return the boundary in the (rho, z) half plane, as smooth maps from the unit interval."""

    def faces(self) -> list[Face]:
        return [curves.revolve(curve) for curve in self.profile()]


def plot(
    bodies: Body | Sequence[Body],
    *,
    plane: str | None = None,
    medium: Isotropic = 1,
    substrate: Isotropic | Layers | str | None = None,
    unit: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw cross-sections of the bodies, coloured by material, to check them before solving.

    Each view is a cross-section through the middle of the first body that is not a hole. A grey
    silhouette of all the bodies lies behind it. The layers of a substrate are shown down to a depth
    of twice the size of the bodies, and the legend also names the deeper materials.

    Parameters
    ----------
    bodies : Body or list of Body
        The body or bodies to draw.
    plane : {"xz", "yz", "xy"}, optional
        The plane of the cross-section. By default all three are drawn side by side, or only "xz"
        if `ax` is given.
    medium, substrate, unit
        These have the same meaning as in `solve`. A body with the eps of the medium is a hole.
    ax : matplotlib.axes.Axes, optional
        The axes to draw in.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the drawing, or the first axes if there are three.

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
    """Return whether the class of the body is one of this package's shapes, not a user's class."""
    return type(body).__module__ == f"{__package__}.bodies"


def shrunk_to_box(body: Body, center: Array, box: Array) -> tuple[Body, Array]:
    """Return a body and its centre, which inside the box equal the given body placed at `center`.

    The new body is smaller if the shape supports that. A user-defined shape is never changed.
    """
    if not is_built_in(body):
        return body, center
    smaller = replace(body, center=tuple(center))._shrunk_to(box)
    return smaller, np.array(smaller.center)


def with_eps(body: Body, eps: complex | Material | Profile) -> Body:
    """Return a copy of the body with another permittivity.

    The copy is made without calling `__init__`, whose signature a user-defined shape may change.
    """
    duplicate = copy.copy(body)
    duplicate._set("eps", eps)
    return duplicate


def is_body_of_revolution(body: Body) -> bool:
    """Return whether the faces of the body come from revolving a profile about its z axis.

    The result is False for a user's subclass that overrides `faces`.
    """
    return type(body).faces is BodyOfRevolution.faces


def as_bodies(body: Any) -> tuple[Body, ...]:
    """Validate a user's body or list of bodies, and return it as a tuple of bodies.

    User-defined shapes are copied, so that changing them later cannot alter a result.
    """
    bodies = tuple(body) if isinstance(body, list | tuple) else (body,)
    if not bodies or not all(isinstance(entry, Body) for entry in bodies):
        raise TypeError(f"body must be a body such as rse.Sphere, or a list of them, not {body!r}")
    if len(bodies) > MAX_BODIES:
        raise ValueError(f"the list has {len(bodies)} bodies, and the limit is {MAX_BODIES}")
    return tuple(entry if is_built_in(entry) else _snapshot(entry) for entry in bodies)


def _snapshot(body: Body) -> Body:
    """Return a deep copy of the body or, if that is impossible, a shallow copy."""
    try:
        return copy.deepcopy(body)
    except TypeError:  # The body holds something like an open file.
        return copy.copy(body)
