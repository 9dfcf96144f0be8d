"""Construction of a `Resonator` from a list of bodies, by placing the basis sphere and the axes.

In all functions, `medium` is the permittivity of the surroundings, `unit` is the name of the user's
unit of length, and `substrate` describes the half space z < 0, or is None.
"""

from typing import NamedTuple

import numpy as np

from rse_solver.geometry import rotations
from rse_solver.geometry import scene as scenes
from rse_solver.geometry.bodies import Sphere
from rse_solver.geometry.body import Body
from rse_solver.geometry.scene import Scene
from rse_solver.geometry.sketch import SketchBuilder
from rse_solver.materials.isotropic import Isotropic
from rse_solver.materials.substrates import Layers
from rse_solver.model import region_materials
from rse_solver.model.resonator import Resonator
from rse_solver.support.arrays import Matrix


def about_origin(
    bodies: tuple[Body, ...],
    medium: Isotropic = 1.0,
    unit: str | None = None,
    substrate: Layers | None = None,
) -> Resonator:
    """Return the resonator with the user's axes, in the smallest basis sphere about the origin."""
    regions = region_materials.compose_visible(bodies, medium)
    scene = scenes.about_point(
        regions.composition, np.zeros(3), regions.symmetries, on_substrate=bool(substrate)
    )
    return Resonator(
        scene, regions.materials, regions.composition.bodies, unit=unit, substrate=substrate
    )


def centred(
    bodies: tuple[Body, ...],
    medium: Isotropic,
    unit: str | None = None,
    substrate: Layers | None = None,
) -> Resonator:
    """Return the resonator with the basis sphere and the axes that expose the most symmetry.

    The candidates for the axes come from the rotations of the bodies, so a symmetry along any other
    direction is not found. The sphere is centred on the axis of rotational symmetry and on the
    mirror planes, wherever they lie. A solid that reaches into the substrate raises a ValueError.
    """
    candidates = []
    for axes in rotations.candidate_axes(bodies, only_about_z=bool(substrate)):
        regions = region_materials.compose_visible(bodies, medium, axes)
        scene = scenes.centred(
            regions.composition, regions.symmetries, on_substrate=bool(substrate)
        )
        if substrate:
            scenes.require_above_substrate(scene)
        visible = regions.composition.bodies
        candidates.append(
            Resonator(scene, regions.materials, visible, unit=unit, substrate=substrate)
        )
        if scene.axisymmetric:
            break
    # Rotational symmetry counts first, and then the number of mirror planes.
    return min(
        candidates, key=lambda resonator: (resonator.scene.dimension, -sum(resonator.scene.mirrors))
    )


def sketched(
    bodies: tuple[Body, ...], medium: Isotropic, unit: str | None, substrate: Layers | None
) -> Resonator | None:
    """Return a resonator with an approximate scene, which is good only for estimating the cost.

    The result is None if `centred` is quick for these bodies, or if no interface is found.
    """
    # The rotation of a sphere says nothing about the symmetry, so spheres are considered last.
    spheres_last = sorted(bodies, key=lambda body: type(body) is Sphere)
    axes = rotations.candidate_axes(spheres_last, only_about_z=bool(substrate))[0]
    regions = region_materials.compose_without_fits(bodies, medium, axes)
    if len(regions.materials) == 1:  # All bodies are made of the medium.
        return None
    builder = SketchBuilder(regions.composition)
    if not builder.exact_scene_is_slow:
        return None
    if not (sketch := builder.build(on_substrate=bool(substrate))):
        return None
    return Resonator(sketch, regions.materials, bodies, unit=unit, substrate=substrate)


class Placement(NamedTuple):
    """The size, position and orientation of a basis sphere, in the user's coordinates."""

    radius: float
    origin: tuple[float, ...]  # The centre of the sphere.
    axes: Matrix  # The columns are the axes of the scene.


def in_given_sphere(
    bodies: tuple[Body, ...],
    medium: Isotropic,
    sphere: Placement,
    unit: str | None,
    substrate: Layers | None,
) -> Resonator:
    """Return the resonator in a given basis sphere, such as the sphere of a saved result."""
    regions = region_materials.compose(bodies, medium, sphere.axes)
    scene = Scene(
        regions.composition, sphere.radius, sphere.origin, regions.symmetries, bool(substrate)
    )
    return Resonator(scene, regions.materials, bodies, unit=unit, substrate=substrate)
