"""The tables of `benchmarks.accuracy` for the bodies on which no constant was tuned.

Each body is solved twice: as a body of revolution, and slightly elliptical, so without an axis.
"""

import rse
from rse.compendium.verdicts import Reference

from . import elliptical
from .accuracy_materials import device_modes
from .devices import DEVICES, VALIDATION


def elliptical_modes(name, tol=1e-4):
    """Return the modes of the elliptical body and the listed ones, in the form of `device_modes`.

    A mode with m > 0 appears twice. The body may also have modes of m that the reference lacks.
    """
    device = DEVICES[name]
    listed = Reference.load(name).modes
    listed = listed + [mode for mode in listed if mode["m"]]
    modes = rse.solve(elliptical.bodies(device), tol=tol, **device.options)
    assert (modes.m == -1).all(), "the solver still sees an axis"
    return [(modes, listed)]


def groups():
    yield "with their axis", ((name, device_modes(name)) for name in VALIDATION)
    yield "elliptical", ((f"{name}, elliptical", elliptical_modes(name)) for name in VALIDATION)
