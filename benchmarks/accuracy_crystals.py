"""The tables of `benchmarks.accuracy` for tensor and graded eps."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

import rse
from rse.compendium.verdicts import Reference

from . import graded_spheres
from .accuracy_materials import complete, device_modes
from .bodies import BIAXIAL_BOX
from .devices import MORE_INHOMOGENEOUS, SIMPLE_INHOMOGENEOUS


def sphere_modes(name, tol):
    eps, _, span, min_q, _ = graded_spheres.CASES[name]
    ball = rse.Sphere(radius=1, eps=rse.Graded(lambda x, y, z: eps(np.sqrt(x * x + y * y + z * z))))
    modes = rse.solve(ball, k=span, min_q=min_q, tol=tol)
    return complete(modes, Reference.load("graded_spheres", name).modes)


def tilted_modes():
    """Its axis lies in no mirror plane. Above 950 nm, the reference lists every m."""
    turn = Rotation.from_rotvec([0.5, 0.6, 0.2]).as_matrix()
    ball = rse.Sphere(radius=300, eps=turn @ np.diag([6.1, 6.1, 7.5]) @ turn.T)
    listed = [x for x in Reference.load("uniaxial_sphere").modes if x["re"] < 2 * np.pi / 950]
    listed += [x for x in listed if x["m"]]
    return complete(rse.solve(ball, wavelength=(950, 1800), min_q=3), listed)


def without_its_axis(name):
    """A faint term hides the axis, so that the edges of a body are solved in three dimensions."""
    (body,) = SIMPLE_INHOMOGENEOUS[name].for_rse()
    if isinstance(body.eps, rse.Graded):
        eps = rse.Graded(lambda x, y, z: body.eps.function(x, y, z) + 1e-7 * (x / 300) ** 2)
    else:
        eps = np.add(body.eps, (1e-7, 0, 0))
    listed = [x for x in Reference.load(name).modes if x["re"] < 2 * np.pi / 1320]
    listed += [x for x in listed if x["m"]]
    return complete(rse.solve(replace(body, eps=eps), wavelength=(1320, 2400), min_q=3), listed)


def simple_bodies(tol):
    for name in SIMPLE_INHOMOGENEOUS:
        yield name, device_modes(name, tol)
    for name in graded_spheres.CASES:
        yield f"{name} sphere", sphere_modes(name, tol)


def bodies():
    yield from simple_bodies(1e-4)
    yield "uniaxial_sphere, tilted", tilted_modes()
    for name in ("uniaxial_disk", "graded_cylinder"):
        yield f"{name}, without its axis", without_its_axis(name)
    box = rse.solve(BIAXIAL_BOX, k=(1, 3), min_q=4)
    yield "biaxial_box", complete(box, Reference.load("biaxial_box").modes)
    for name in MORE_INHOMOGENEOUS:
        yield name, device_modes(name)
