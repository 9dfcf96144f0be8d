"""A resonator is a scene, which says where each region is, and a material for each region."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rse.geometry import scene as scenes
from rse.geometry.bodies import Body
from rse.geometry.painting import Painting
from rse.geometry.scene import Scene
from rse.materials.constant import Constant
from rse.materials.dispersive import Model
from rse.materials.material import Material
from rse.materials.measured import Measured
from rse.support import units
from rse.support.arrays import Array

Substance = Constant | Material

_MOST_DECADES = 10  # of contrast; beyond this, one material is lost in the rounding of the other
_BESIDE = 1 - 1e-9  # steps off the pole of an undamped line, where eps is infinite


@dataclass(frozen=True)
class Resonator:
    """`materials[i]` fills region i of the scene, and region 0 is the surrounding medium.

    The expansion works in units in which the basis sphere has the radius 1 and the medium eps = 1.
    There, the permittivities of the regions are `mix(k) @ parts`. Every matrix is linear in them,
    so a real matrix for each part serves at all k.
    """

    scene: Scene
    materials: tuple[Substance, ...]
    bodies: tuple[Body, ...] = field(compare=False, repr=False)  # as the user described it
    unit: str | None = None  # of length; only dispersion needs it

    def __post_init__(self) -> None:
        if np.any(abs(np.log10(abs(self._constants))) > _MOST_DECADES):
            raise ValueError(f"eps and medium differ by more than a factor of 1e{_MOST_DECADES}")
        if self.dispersive:
            units.electronvolts_per_wave_number(self.unit)

    @property
    def medium(self) -> float:
        assert isinstance(self.materials[0], Constant)
        return self.materials[0].eps.real

    @cached_property
    def dispersive(self) -> dict[int, Material]:
        """The materials that are, by their regions."""
        return {i: own for i, own in enumerate(self.materials) if isinstance(own, Material)}

    @cached_property
    def _constants(self) -> Array:
        """With the medium in place of the dispersive materials."""
        values = [own.eps if isinstance(own, Constant) else self.medium for own in self.materials]
        return np.array(values) / self.medium

    @property
    def eps(self) -> Array:
        """The permittivity of each region, relative to the medium's, if all are constant."""
        assert not self.dispersive
        return self._constants

    @cached_property
    def parts(self) -> Array:
        """Real rows: the constants, their loss if they have any, and each dispersive region."""
        loss = [self._constants.imag] if np.iscomplexobj(self._constants) else []
        own_regions = np.eye(len(self.materials))[list(self.dispersive)]
        return np.vstack([self._constants.real, *loss, own_regions])

    @property
    def constant_mix(self) -> Array:
        """The factors of the parts that do not depend on k."""
        return np.array([1, 1j]) if np.iscomplexobj(self._constants) else np.ones(1)

    def mix(self, k: Array) -> Array:
        """The factor of each part: shape (wave numbers, parts)."""
        varying = [own._at(self.energy(k)) / self.medium - 1 for own in self.dispersive.values()]
        return np.column_stack([np.tile(self.constant_mix, (k.size, 1)), *varying])

    def mix_slope(self, k: Array) -> Array:
        """k d/dk of that. Measured data have none: they must be `fitted` first."""
        varying = []
        for own in self.dispersive.values():
            assert isinstance(own, Model)
            varying.append(self.energy(k) * own._slope(self.energy(k)) / self.medium)
        return np.column_stack([np.zeros((k.size, self.constant_mix.size)), *varying])

    def eps_at(self, k: Array) -> Array:
        """Shape (wave numbers, regions)."""
        return self.mix(k) @ self.parts

    def eps_near(self, k: float) -> Array:
        """For rough estimates: at k, unless that is the very pole of an undamped line."""
        return self.eps_at(np.array([k * _BESIDE]))[0]

    def energy(self, k: Array) -> Array:
        """In eV."""
        return k * (units.electronvolts_per_wave_number(self.unit) / self.wave_number_scale)

    def fitted(self, low: float, high: float) -> "Resonator":
        """With a model in place of each measured material, which holds between these k."""
        materials = tuple(
            own._fitted(*self.energy(np.array([low, high]))) if isinstance(own, Measured) else own
            for own in self.materials
        )
        return replace(self, materials=materials)

    @property
    def lossless(self) -> bool:
        real = not np.iscomplexobj(self._constants)
        return real and all(own._lossless for own in self.dispersive.values())

    @property
    def wave_number_scale(self) -> float:
        """What a vacuum wave number in the user's units is multiplied by."""
        return self.scene.radius * self.medium**0.5

    def with_radius(self, radius: float) -> "Resonator":
        """In a basis sphere of another size."""
        return replace(self, scene=replace(self.scene, radius=radius))


def about_origin(
    bodies: tuple[Body, ...], medium: float = 1.0, unit: str | None = None
) -> Resonator:
    """In the smallest basis sphere about the origin."""
    painting, materials = _painted_if_shown(bodies, medium)
    return Resonator(scenes.enclosing(painting, np.zeros(3)), materials, painting.bodies, unit)


def centred(bodies: tuple[Body, ...], medium: float, unit: str | None = None) -> Resonator:
    """In a basis sphere on the body's own axis and mirror planes."""
    painting, materials = _painted_if_shown(bodies, medium)
    return Resonator(scenes.centred(painting), materials, painting.bodies, unit)


def placed(
    bodies: tuple[Body, ...],
    medium: float,
    radius: float,
    origin: tuple[float, ...],
    unit: str | None = None,
) -> Resonator:
    """In a given basis sphere."""
    painting, materials = _painted(bodies, medium)
    return Resonator(Scene(painting, radius, origin), materials, bodies, unit)


def _painted(bodies: tuple[Body, ...], medium: float) -> tuple[Painting, tuple[Substance, ...]]:
    own = [body.eps if isinstance(body.eps, Material) else Constant(body.eps) for body in bodies]
    regions = {material: i for i, material in enumerate(dict.fromkeys([Constant(medium), *own]))}
    return Painting(bodies, tuple(regions[material] for material in own)), tuple(regions)


def _painted_if_shown(
    bodies: tuple[Body, ...], medium: float
) -> tuple[Painting, tuple[Substance, ...]]:
    """A body that leaves no trace must not spoil the axis."""
    painting, materials = _painted(bodies, medium)
    shown = painting.shown_bodies()
    return (painting, materials) if len(shown) == len(bodies) else _painted(shown, medium)
