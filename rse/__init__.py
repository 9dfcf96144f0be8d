"""Resonances of open dielectric bodies by the resonant-state expansion.

Time runs as exp(-iωt): Im k < 0, and loss is Im eps > 0. The names below are the public
interface; the modules behind them may change.
"""

from rse.basis.basis_sphere import BasisSphere
from rse.geometry.bodies import (
    Box,
    Cone,
    Cylinder,
    Ellipsoid,
    Prism,
    Revolved,
    Sphere,
    Spheroid,
    Torus,
    Wedge,
)
from rse.geometry.body import Body, plot
from rse.loading import load
from rse.materials.database import material
from rse.materials.dispersive import Dispersive, Drude, Lorentz
from rse.materials.graded import Graded
from rse.materials.material import Material
from rse.materials.reading import read_material
from rse.paper.expansion import expand, expand_nested
from rse.paper.extrapolation import extrapolate
from rse.results.mode import Mode
from rse.results.modes import Modes
from rse.results.scattering import Scattering
from rse.results.sweep import Sweep
from rse.solver.convergence import AccuracyWarning
from rse.solver.scattering import scatter
from rse.solver.search import solve
from rse.solver.sweeps import sweep
from rse.support.parsing import parse
from rse.support.refractive_index import from_index
from rse.support.version import VERSION

__version__ = VERSION

__all__ = [
    "AccuracyWarning",
    "BasisSphere",
    "Body",
    "Box",
    "Cone",
    "Cylinder",
    "Dispersive",
    "Drude",
    "Ellipsoid",
    "Graded",
    "Lorentz",
    "Material",
    "Mode",
    "Modes",
    "Prism",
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
    "from_index",
    "load",
    "material",
    "parse",
    "plot",
    "read_material",
    "scatter",
    "solve",
    "sweep",
]
