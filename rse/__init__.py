"""Resonances of open dielectric bodies by the resonant-state expansion.

Time runs as exp(-iωt): Im k < 0, and loss is Im eps > 0. The names below are the public
interface; the modules behind them may change.
"""

from importlib.metadata import PackageNotFoundError, version

from .basis_sphere import BasisSphere
from .bodies import Body, Box, Cone, Cylinder, Ellipsoid, Revolved, Sphere, Spheroid, Torus, Wedge
from .expansion import expand, expand_nested
from .extrapolation import extrapolate
from .files import load
from .ladder import AccuracyWarning
from .modes import Modes
from .scattering import scatter
from .solver import solve
from .sweeps import Sweep, sweep
from .tmatrix import Scattering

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
    "scatter",
    "solve",
    "sweep",
]
