"""Resonances of open dielectric bodies by the resonant-state expansion.

Time runs as exp(-iωt): Im k < 0, and loss is Im eps > 0. The names below are the public
interface; the modules behind them may change.
"""

from importlib.metadata import PackageNotFoundError, version

from rse.basis.basis_sphere import BasisSphere
from rse.eigenproblem.ladder import AccuracyWarning
from rse.expansion import expand, expand_nested
from rse.extrapolation import extrapolate
from rse.geometry.bodies import (
    Body,
    Box,
    Cone,
    Cylinder,
    Ellipsoid,
    Revolved,
    Sphere,
    Spheroid,
    Torus,
    Wedge,
)
from rse.results.files import load
from rse.results.modes import Modes
from rse.results.tmatrix import Scattering
from rse.scattering import scatter
from rse.solver import solve
from rse.support.parsing import parse
from rse.sweeps import Sweep, sweep

try:
    __version__ = version("resonant-state-expansion")
except PackageNotFoundError:  # a checkout that is not installed
    __version__ = "unknown"

__all__ = [
    "AccuracyWarning",
    "BasisSphere",
    "Body",
    "Box",
    "Cone",
    "Cylinder",
    "Ellipsoid",
    "Modes",
    "Revolved",
    "Scattering",
    "Sphere",
    "Spheroid",
    "Sweep",
    "Torus",
    "Wedge",
    "expand",
    "expand_nested",
    "extrapolate",
    "load",
    "parse",
    "scatter",
    "solve",
    "sweep",
]
