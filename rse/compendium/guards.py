"""Checks of each notebook's parameters, which raise a ValueError before anything is computed."""

from collections.abc import Callable
from typing import Any

import numpy as np

import rse
from rse import sphere
from rse_solver.support import checks

# A cut-off must be at least this many times abs(nk) of the modes that its notebook studies. With a
# lower one, the notebook's checks would fail because the basis is too small, and not from a fault.
_SPHERE_RATIO = 4
_QUARTER_RATIO = 1.3
_CYLINDER_RATIO = 4 / 3
_VOLUME_RATIO = 1.3
_MIN_CYLINDER_KMAX = 10
_M_PER_KMAX = 0.6  # A block with a higher m / kmax has too few states below the cut-off.
_MIN_TABLE_K = 5  # Table I must count states up to at least this Rk, to include several l.
_MAX_TIMED_SIZE = 5000  # A larger matrix takes minutes to diagonalise.


def whispering_gallery(eps: float, l: int, polarization: str) -> complex:
    """Return k of the unit sphere's resonance with the least loss; in a tie, the lowest Re k."""
    kmax = 1.5 * l + 8  # the resonance lies a little above nk = l
    k = sphere.resonant_states(eps, kmax, l=l, polarization=polarization).k
    return min(k[k.real > 0], key=lambda k: (round(-k.imag, 3), k.real))


def _check_basis(basis_eps: float, l: int) -> None:
    if checks.real("basis_eps", basis_eps) <= 1:
        raise ValueError(f"basis_eps must exceed 1, not {basis_eps:g}")
    checks.integer("l", l, 1)


def _static_modes(basis_eps: float, l: int, table_kmax: float, timed_size: int) -> None:
    _check_basis(basis_eps, l)
    least = _MIN_TABLE_K * basis_eps**0.5
    if checks.real("table_kmax", table_kmax) < least:
        raise ValueError(f"table_kmax must be at least {least:.3g}, to have states to count")
    if not 0 <= timed_size <= _MAX_TIMED_SIZE:
        raise ValueError(f"timed_size must lie from 0 to {_MAX_TIMED_SIZE}, not {timed_size}")


def _check_range(eps: float, radius: float, l: int, kmax: list[float], k_high: float) -> None:
    """Raise unless a sphere has resonances below k_high, and the highest cut-off resolves them."""
    least = (l + 1) / radius
    if checks.real("k_high", k_high) < least:
        raise ValueError(f"k_high must be at least {least:.3g}, to include the first resonances")
    needed = _SPHERE_RATIO * k_high * eps**0.5
    if checks.positives("kmax", kmax).max() < needed:
        raise ValueError(f"kmax must reach {needed:.4g}, for the modes up to k_high = {k_high:g}")


def _homogeneous(eps: float, basis_eps: float, l: int, kmax: list[float], k_high: float) -> None:
    _check_basis(basis_eps, l)
    if checks.real("eps", eps) <= 1 or eps == basis_eps:
        raise ValueError(f"eps must exceed 1, and differ from basis_eps, not {eps:g}")
    _check_range(max(eps, basis_eps), 1, l, kmax, k_high)


def _size(radius: float, basis_eps: float, l: int, kmax: list[float], k_high: float) -> None:
    _check_basis(basis_eps, l)
    if checks.positive("radius", radius) >= 1:
        raise ValueError(f"radius must be below 1, the radius of the basis sphere, not {radius:g}")
    _check_range(basis_eps, radius, l, kmax, k_high)


def _quarter_sphere(
    basis_eps: float, delta_eps: float, l: int, kmax: list[float], **others: Any
) -> None:
    _check_basis(basis_eps, l)
    if checks.real("delta_eps", delta_eps) == 0 or basis_eps + delta_eps <= 1:
        raise ValueError(f"delta_eps must be nonzero and over {1 - basis_eps:g}, not {delta_eps:g}")
    if checks.positive("wedge_degrees", others["wedge_degrees"]) >= 360:
        raise ValueError(f"wedge_degrees must be below 360, not {others['wedge_degrees']:g}")
    least = _QUARTER_RATIO * basis_eps**0.5 * abs(whispering_gallery(basis_eps, l, "TE"))
    if checks.positives("kmax", kmax).min() < least or len(kmax) < 2:
        raise ValueError(f"kmax must hold two or more cut-offs, each above {least:.3g} for l = {l}")
    most = max(kmax) / basis_eps**0.5
    if checks.positive("k_high", others["k_high"]) > most:
        raise ValueError(f"k_high must be below {most:.3g}, where the basis ends")


def _cylinder(eps: complex, aspect: float, m: list[int], kmax: list[float], **others: Any) -> None:
    if not (eps.real > 1 and eps.imag >= 0):
        raise ValueError(f"eps must have a real part above 1, and no gain, not {eps:g}")
    checks.positive("aspect", aspect)
    if checks.positives("kmax", kmax).min() < _MIN_CYLINDER_KMAX or len(kmax) < 2:
        wanted = f"two or more cut-offs, each {_MIN_CYLINDER_KMAX} or more"
        raise ValueError(f"kmax must hold {wanted}, not {kmax}")
    m_max = int(_M_PER_KMAX * min(kmax))
    if len(m) > 4 or not all(0 <= order <= m_max for order in (*m, others["mode_m"])):
        raise ValueError(f"m (one to four values) and mode_m must be 0 to {m_max} at this kmax")
    checks.choice("mode_parity", others["mode_parity"], (+1, -1))
    most = max(kmax) / (_CYLINDER_RATIO * eps.real**0.5)
    if not 0 < others["mode_k"].real < most:
        raise ValueError(f"mode_k needs a real part from 0 to {most:.3g}, or a higher kmax")


def _your_resonator(eps: complex, medium: float, pictured: list[float], **others: Any) -> None:
    if not (eps.real > checks.positive("medium", medium) and eps.imag >= 0):
        raise ValueError(f"eps must have a real part above medium, and no gain, not {eps:g}")
    if np.size(checks.positives("pictured", pictured)) > 3:
        raise ValueError(f"pictured must hold one to three wavelengths, not {pictured}")
    for name in ("radius", "height"):
        checks.positive(name, others[name])
    for name in ("wavelengths", "aspects", "sweep_wavelengths"):
        checks.interval(name, checks.positives(name, others[name]).tolist())
    if others["material"]:
        rse.material(others["material"])
    if others["substrate"] != "pec":
        checks.positive("substrate", others["substrate"])
    checks.reals("dipole", others["dipole"], 3)
    checks.choice("dipole_axis", others["dipole_axis"], tuple(checks.AXES))
    checks.integer("sweep_steps", others["sweep_steps"], 2)
    checks.integer("sweep_m", others["sweep_m"], 0)
    checks.choice("sweep_parity", others["sweep_parity"], (+1, -1))


def _real_materials(rod_radius: float, rod_length: float, **others: Any) -> None:
    if checks.positive("rod_length", rod_length) <= 2 * checks.positive("rod_radius", rod_radius):
        raise ValueError("rod_length must exceed the rod's diameter, as it includes the round caps")
    for name in ("metal", "dielectric"):
        rse.material(others[name])
    for name in ("wavelengths", "indices", "diameters"):
        checks.interval(name, checks.positives(name, others[name]).tolist())
    checks.positive("index", others["index"])
    for name in ("index_steps", "diameter_steps"):
        checks.integer(name, others[name], 2)


def _volume_charge(l: int, m: int, parity: int, **others: Any) -> None:
    for name in ("center_eps", "surface_eps", "basis_eps", "across", "along"):
        if checks.real(name, others[name]) <= 1:
            raise ValueError(f"{name} must exceed 1, not {others[name]:g}")
    for first, second in (("center_eps", "surface_eps"), ("across", "along")):
        if others[first] == others[second]:
            raise ValueError(f"{first} must differ from {second}")
    checks.integer("l", l, 1)
    checks.integer("m", m, 1)
    checks.choice("parity", parity, (+1, -1))
    for name, window, eps_names in (
        ("kmax_graded", "k_graded", ("center_eps", "surface_eps", "basis_eps")),
        ("kmax_crystal", "k_crystal", ("across", "along")),
    ):
        _, high = checks.interval(window, checks.positives(window, others[window]).tolist())
        least = _VOLUME_RATIO * high * max(others[key] for key in eps_names) ** 0.5
        cuts = checks.positives(name, others[name])
        if cuts.size < 3 or cuts.min() < least:
            raise ValueError(f"{name} must hold three or more cut-offs, each above {least:.3g}")


# Each notebook's check takes the notebook's parameters as keyword arguments.
_GUARDS: dict[str, Callable[..., None]] = {
    "0_static_modes": _static_modes,
    "1_homogeneous": _homogeneous,
    "2_size": _size,
    "3_quarter_sphere": _quarter_sphere,
    "4_cylinder": _cylinder,
    "5_your_resonator": _your_resonator,
    "6_real_materials": _real_materials,
    "7_volume_charge": _volume_charge,
}
# These parameters are lists in which order and repeats mean nothing, so they are sorted.
_SETS = ("kmax", "kmax_graded", "kmax_crystal", "m")


def guarded(name: str, values: dict[str, Any]) -> dict[str, Any]:
    """Return the parameters of the notebook `name` with sorted lists; raise if one is invalid."""
    if name not in _GUARDS:
        return values
    values = values | {
        key: sorted(set(values[key])) for key in _SETS if isinstance(values.get(key), list)
    }
    _GUARDS[name](**values)
    return values
