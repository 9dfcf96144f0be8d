"""From a list of bodies to its regions, and to the substance that fills each."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rse.geometry.bodies import Body, made_of
from rse.geometry.painting import Painting
from rse.geometry.scene import Symmetry
from rse.materials import graded
from rse.materials.constant import Constant
from rse.materials.crystal import Crystal
from rse.materials.graded import Graded
from rse.materials.material import Material
from rse.materials.profile import Profile
from rse.support.arrays import Array

_FIT_POINTS = 20_000  # several times those of the largest fit, so that the others check it


@dataclass(frozen=True)
class Placed:
    """A graded eps, with the centre of its body."""

    profile: Profile
    center: tuple[float, ...]


Substance = Constant | Material | Crystal | Placed


class Painted(NamedTuple):
    painting: Painting
    substances: tuple[Substance, ...]  # by region; the first is the medium

    @property
    def symmetries(self) -> tuple[Symmetry, ...]:
        found = []
        for own in self.substances:
            if isinstance(own, Crystal):
                found.append(Symmetry(spherical=False, axial=own.uniaxial, mirrors=own.mirrors))
            elif isinstance(own, Placed):
                profile = own.profile
                found.append(
                    Symmetry(profile.spherical, profile.axial, profile.mirrors, own.center)
                )
        return tuple(found)


def painted(bodies: tuple[Body, ...], medium: float) -> Painted:
    """Bodies of equal substances make one region."""
    if any(isinstance(body.eps, Graded) for body in bodies):
        bodies = _with_fits(bodies, medium)
    own = [_substance(body) for body in bodies]
    return Painted(_painting(bodies, own, medium), tuple(dict.fromkeys([Constant(medium), *own])))


def painted_if_shown(bodies: tuple[Body, ...], medium: float) -> Painted:
    """A body that leaves no trace must not spoil the axis."""
    whole = painted(bodies, medium)
    shown = whole.painting.shown_bodies()
    return whole if len(shown) == len(bodies) else painted(shown, medium)


def _substance(body: Body) -> Substance:
    eps = body.eps
    if isinstance(eps, tuple):
        crystal = Crystal.of(eps)
        if not crystal.isotropic:
            return crystal
        eps = crystal.diagonal[0]
    if isinstance(eps, Profile):
        return Placed(eps, body.center)
    assert not isinstance(eps, Graded)
    return eps if isinstance(eps, Material) else Constant(eps)


def _painting(
    bodies: tuple[Body, ...], keys: list[Hashable] | list[Substance], medium: float
) -> Painting:
    regions = {key: i for i, key in enumerate(dict.fromkeys([Constant(medium), *keys]))}
    return Painting(bodies, tuple(regions[key] for key in keys))


def _with_fits(bodies: tuple[Body, ...], medium: float) -> tuple[Body, ...]:
    """With a polynomial for each function, which holds where that shows."""
    keys: list[Hashable] = [
        (id(body.eps), body.center) if isinstance(body.eps, Graded) else _substance(body)
        for body in bodies
    ]
    painting = _painting(bodies, keys, medium)
    last = dict(zip(painting.regions, bodies, strict=True))
    fits = {
        region: _fit(painting, region, body.eps, body.center) or medium
        for region, body in last.items()
        if isinstance(body.eps, Graded)
    }
    return tuple(
        made_of(body, fits[region]) if region in fits else body
        for body, region in zip(bodies, painting.regions, strict=True)
    )


def _fit(
    painting: Painting, region: int, eps: Graded, center: tuple[float, ...]
) -> Profile | complex | None:
    """None, if later bodies cover it all."""
    offset = center - painting.layout.anchor

    def inside(points: Array) -> Array:
        return np.asarray(painting.layout.region(points + offset) == region)

    points = painting.points_in(region, _FIT_POINTS) - offset
    return graded.fit(eps, points, inside) if points.size else None
