"""The decay rates of a dipole on the axis of a `LayeredDevice`, by finite elements.

The dipole is a uniform current in a small ball. In a homogeneous, lossless host, such a ball
radiates exactly as a point dipole does, times the form factor 3 j₁(x) / x. Here x is the radius of
the ball times the wave number in the host.
"""

import ngsolve as ng
import numpy as np
from scipy.special import spherical_jn

from .axisymmetric import field_and_curl
from .layered import Problem

# A dipole on the axis excites one symmetry block. This maps the block to the dipole's direction.
ORIENTATIONS = {(0, "TM"): "z", (1, "hybrid"): "x"}
_BALL = ".*_ball"


def _host_eps(problem: Problem, k: float) -> float:
    """Return the permittivity of the material in which the emitter lies."""
    regions = problem.mesh.GetMaterials()
    (name,) = (name for name in problem.filling if f"{name}_ball" in regions)
    return problem.filling[name].eps(k).real


def _source(problem: Problem, host_eps: float) -> np.ndarray:
    """Return the integrals of a unit current density in the ball times each test function."""
    field, curl = field_and_curl(problem.space.TestFunction(), problem.m)
    along_dipole = curl[1] / host_eps if problem.pol == "TM" else field * ng.CF((1, 0, 1))
    form = ng.LinearForm(problem.space)
    form += ng.x * along_dipole * ng.dx(_BALL, bonus_intorder=4)
    return form.Assemble().vec.FV().NumPy().copy()


def rates(problem: Problem, k: float) -> np.ndarray:
    """Return the emitter's total power and the power that the bodies absorb.

    Both are divided by the power of the same dipole in the unbounded medium. The symmetry block of
    the problem must be a key of `ORIENTATIONS`.
    """
    device = problem.device
    kappa = k * device.radius
    eps = problem.eps(k)
    host_eps = _host_eps(problem, k)
    source = _source(problem, host_eps)
    solution = problem.solution(k, None, source)
    field, curl = problem.fields(solution)
    if problem.pol == "TM":
        e, work = curl / eps, source @ solution
    else:
        e, work = kappa**2 * field, kappa**2 * (source @ solution)
    absorbed = problem.integral(eps.imag * ng.Norm(e) ** 2, "body.*") if device.parts else 0

    x = host_eps**0.5 * k * device.emitter.radius
    volume = 2 * np.pi * problem.integral(1, _BALL)
    moment = volume * 3 * spherical_jn(1, x) / x
    in_medium = device.medium.eps(k).real ** 0.5 * kappa**3 * moment**2 / (6 * np.pi)
    azimuthal_integral = np.pi if problem.m else 2 * np.pi
    return azimuthal_integral * np.array([work.imag, absorbed]) / in_medium
