"""The tables of `benchmarks.accuracy` for substrates and shapes."""

import numpy as np

import rse
from rse.compendium.verdicts import Reference, load

from .accuracy_materials import complete, device_modes
from .bodies import HEXAGON, SAMPLED_SPHEROID, STANDING_BOX
from .devices import DEVICES, GLASS, ROUNDED, STANDING

TO_SIX_DIGITS = "disk_on_glass", "disk_on_sapphire", "metal_disk_on_glass"


def _standing():
    for name in STANDING:
        yield name, device_modes(name)
    box = rse.solve(STANDING_BOX, k=(1, 2.8), min_q=4, substrate=GLASS)
    yield "box_on_glass", complete(box, Reference.load("box_on_glass").modes)


def _shapes():
    for name in ROUNDED:
        yield name, device_modes(name)
    hexagon = rse.solve(HEXAGON, k=(1, 3), min_q=4)
    yield "hexagonal_prism", complete(hexagon, Reference.load("hexagonal_prism").modes)
    listed = [x for x in Reference.load("prolate").modes if -6 * x["im"] < x["re"] < 3]
    sampled = rse.solve(SAMPLED_SPHEROID, k=(1, 3), min_q=3)
    yield "prolate, from 2000 points", complete(sampled, listed)


def groups():
    yield "on substrates", _standing()
    yield "shapes", _shapes()


def to_six_digits():
    return ((name, device_modes(name, 1e-6)) for name in TO_SIX_DIGITS)


def oblique(name):
    """For each direction: the worst relative error of the extinction, and of the field."""
    device = DEVICES[name]
    cases = load(name)["oblique"]
    result = rse.scatter(device.for_rse(), wavelength=cases[0]["wavelength"], **device.surroundings)
    errors = {}
    for case in cases:
        light = case["direction"], case["polarization"]
        true = np.array(case["field"]["re"]) + 1j * np.array(case["field"]["im"])
        (field,) = result.field(device.probes, *light)
        in_field = np.linalg.norm(field - true, axis=1) / np.linalg.norm(true, axis=1)
        in_area = abs(result.cross_sections(*light).extinction[0] / case["extinction"] - 1)
        errors.setdefault(light[0][2], []).append((in_area, in_field.max()))
    return {cosine: np.max(both, axis=0) for cosine, both in errors.items()}
