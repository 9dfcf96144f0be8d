"""From a list of bodies to a `Resonator`: where its basis sphere lies, and along which axes."""

from typing import NamedTuple

import numpy as np

from rse import substances
from rse.geometry import rotations
from rse.geometry import scene as scenes
from rse.geometry.body import Body
from rse.geometry.scene import Scene
from rse.resonator import Resonator
from rse.support.arrays import Matrix


def about_origin(
    bodies: tuple[Body, ...],
    medium: float = 1.0,
    unit: str | None = None,
    substrate: float | None = None,
) -> Resonator:
    """In the smallest basis sphere about the origin."""
    own = substances.painted_if_shown(bodies, medium)
    scene = scenes.enclosing(
        own.painting, np.zeros(3), own.symmetries, on_substrate=bool(substrate)
    )
    return Resonator(scene, own.substances, own.painting.bodies, unit, substrate=substrate)


def centred(
    bodies: tuple[Body, ...], medium: float, unit: str | None = None, substrate: float | None = None
) -> Resonator:
    """In a basis sphere on the body's own axis and mirror planes, however it is turned."""
    candidates = []
    for axes in rotations.frames(bodies, level=bool(substrate)):
        own = substances.painted_if_shown(bodies, medium, axes)
        scene = scenes.centred(own.painting, own.symmetries, on_substrate=bool(substrate))
        if substrate:
            scenes.refuse_sunken(scene)
        shown = own.painting.bodies
        candidates.append(Resonator(scene, own.substances, shown, unit, substrate=substrate))
        if scene.axisymmetric:
            break
    return min(candidates, key=lambda own: (own.scene.dimension, -sum(own.scene.mirrors)))


class Placement(NamedTuple):
    """Of a basis sphere, in the user's coordinates."""

    radius: float
    origin: tuple[float, ...]
    axes: Matrix


def placed(
    bodies: tuple[Body, ...],
    medium: float,
    sphere: Placement,
    unit: str | None,
    substrate: float | None,
) -> Resonator:
    """In a given basis sphere."""
    own = substances.painted(bodies, medium, sphere.axes)
    scene = Scene(own.painting, sphere.radius, sphere.origin, own.symmetries, bool(substrate))
    return Resonator(scene, own.substances, bodies, unit, substrate=substrate)
