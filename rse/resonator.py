"""A resonator is a scene, which says where each region is, and a material for each region."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rse.geometry import scene as scenes
from rse.geometry.bodies import Body
from rse.geometry.painting import Painting
from rse.geometry.scene import Scene
from rse.materials.constant import Constant
from rse.support.arrays import Array

_MOST_DECADES = 10  # of contrast; beyond this, one material is lost in the rounding of the other


@dataclass(frozen=True)
class Resonator:
    """`materials[i]` fills region i of the scene, and region 0 is the surrounding medium.

    The expansion works in units in which the basis sphere has the radius 1 and the medium eps = 1.
    """

    scene: Scene
    materials: tuple[Constant, ...]
    bodies: tuple[Body, ...] = field(compare=False, repr=False)  # as the user described it

    def __post_init__(self) -> None:
        if np.any(abs(np.log10(abs(self.eps))) > _MOST_DECADES):
            raise ValueError(f"eps and medium differ by more than a factor of 1e{_MOST_DECADES}")

    @property
    def medium(self) -> float:
        return self.materials[0].permittivity().real

    @cached_property
    def eps(self) -> Array:
        """The permittivity of each region, relative to the medium's."""
        return np.array([material.permittivity() for material in self.materials]) / self.medium

    @property
    def lossless(self) -> bool:
        return not np.iscomplexobj(self.eps)

    @property
    def sampled_eps(self) -> Array:
        """eps at points that fill the basis sphere evenly."""
        return self.eps[self.scene.sampled_regions]

    @property
    def wave_number_scale(self) -> float:
        """What a vacuum wave number in the user's units is multiplied by."""
        return self.scene.radius * self.medium**0.5

    def with_radius(self, radius: float) -> "Resonator":
        """In a basis sphere of another size."""
        return replace(self, scene=replace(self.scene, radius=radius))


def about_origin(bodies: tuple[Body, ...], medium: float = 1.0) -> Resonator:
    """In the smallest basis sphere about the origin."""
    painting, materials = _painted_if_shown(bodies, medium)
    return Resonator(scenes.enclosing(painting, np.zeros(3)), materials, painting.bodies)


def centred(bodies: tuple[Body, ...], medium: float) -> Resonator:
    """In a basis sphere on the body's own axis and mirror planes."""
    painting, materials = _painted_if_shown(bodies, medium)
    return Resonator(scenes.centred(painting), materials, painting.bodies)


def placed(
    bodies: tuple[Body, ...], medium: float, radius: float, origin: tuple[float, ...]
) -> Resonator:
    """In a given basis sphere."""
    painting, materials = _painted(bodies, medium)
    return Resonator(Scene(painting, radius, origin), materials, bodies)


def _painted(bodies: tuple[Body, ...], medium: float) -> tuple[Painting, tuple[Constant, ...]]:
    own = [Constant(body.eps) for body in bodies]
    regions = {material: i for i, material in enumerate(dict.fromkeys([Constant(medium), *own]))}
    return Painting(bodies, tuple(regions[material] for material in own)), tuple(regions)


def _painted_if_shown(
    bodies: tuple[Body, ...], medium: float
) -> tuple[Painting, tuple[Constant, ...]]:
    """A body that leaves no trace must not spoil the axis."""
    painting, materials = _painted(bodies, medium)
    shown = painting.shown_bodies()
    return (painting, materials) if len(shown) == len(bodies) else _painted(shown, medium)
