"""Compare `rse.solve` and `rse.scatter` with the references of bodies on layered substrates.

The resonances of a layer stack can hide modes of a body, and `Modes.note` then says where modes are
left out. A comparison counts those modes separately from the missing ones.
"""

import re
from dataclasses import dataclass

import numpy as np

import rse
from rse.compendium.verdicts import Reference, load
from rse_solver.linalg.matching import UNPAIRED, partners

from ..bodies import ON_LAYERS, elliptical
from ..bodies.layered import SPHERE_OVER_LAYERS
from .comparison import mode_errors

STRETCH = 1e-5  # An elliptical body is stretched along x and compressed along y by this fraction.
# A computed mode and a reference mode are the same mode if their k differ by less than this
# fraction. It is ten times the largest tolerance that the benchmark asks for.
SAME_MODE = 1e-2
# This matches one statement of a note: the areas that are left out, and a sentence with the cause.
_STATEMENT = re.compile(r"Modes are left out (from .*?)\. (.*?)\.(?: |$)")
_AREA = re.compile(r"from (\S+) to (\S+) nm(?: with Q below ([\d.]+))?")


@dataclass(frozen=True)
class Comparison:
    """The modes of one body, compared with its reference."""

    errors: np.ndarray  # The errors of the modes that were found, as `mode_errors` returns them.
    reference_errors: np.ndarray  # The relative errors of the reference values of those modes.
    left_out: int  # The number of absent modes that the note declares as hidden by the stack.
    missing: int  # The number of other absent modes.
    spurious: int  # The number of computed modes that the reference does not have.

    def __add__(self, other: "Comparison") -> "Comparison":
        return Comparison(
            np.hstack([self.errors, other.errors]),
            np.hstack([self.reference_errors, other.reference_errors]),
            self.left_out + other.left_out,
            self.missing + other.missing,
            self.spurious + other.spurious,
        )


NO_MODES = Comparison(np.empty((4, 0)), np.empty(0), 0, 0, 0)


def hidden_by_stack(note: str, k: np.ndarray) -> np.ndarray:
    """Return which of the wave numbers k, in 1/nm, the note leaves out because of the layers."""
    wavelength, q = 2 * np.pi / k.real, k.real / (-2 * k.imag)
    hidden = np.zeros(k.shape, bool)
    for areas, cause in _STATEMENT.findall(note):
        if "bare substrate" not in cause:
            continue
        for short, long, max_q in _AREA.findall(areas):
            in_range = (float(short) <= wavelength) & (wavelength <= float(long))
            hidden |= in_range & (q < float(max_q or "inf"))
    return hidden


def compare(modes: rse.Modes, listed: list[dict]) -> Comparison:
    """Return the comparison of computed modes with the `listed` modes of a reference file."""
    k = np.array([complex(x["re"], x["im"]) for x in listed], complex)
    partner = partners(k, modes.k)
    found = partner != UNPAIRED
    found[found] = abs(modes.k[partner[found]] / k[found] - 1) < SAME_MODE
    pairs = [x for x, is_found in zip(listed, found, strict=True) if is_found]
    hidden = hidden_by_stack(modes.note, k[~found])
    return Comparison(
        errors=mode_errors(modes[partner[found]], pairs) if pairs else NO_MODES.errors,
        reference_errors=np.array([x["error"] for x in pairs]) / abs(k[found]),
        left_out=int(hidden.sum()),
        missing=int((~hidden).sum()),
        spurious=len(modes) - len(pairs),
    )


def compare_device(name: str, tol: float) -> Comparison:
    """Solve one of `ON_LAYERS`, and compare the symmetry blocks that its reference covers."""
    device = ON_LAYERS[name]
    listed = Reference.load(name).modes
    total = NO_MODES
    for m in sorted({m for m, _ in device.blocks}):
        modes = rse.solve(device.for_rse(), m=m, tol=tol, **device.options)
        if m == 0:
            modes = modes[np.isin(modes.polarization, [pol for _, pol in device.blocks])]
        total += compare(modes, [x for x in listed if x["m"] == m])
    return total


def compare_elliptical(name: str, tol: float) -> Comparison:
    """Solve one of `ON_LAYERS` as a slightly elliptical body, and compare it with its reference.

    Each reference mode with m > 0 appears twice. The reference does not cover every m, so the count
    `spurious` includes the true modes of the other symmetry blocks.
    """
    device = ON_LAYERS[name]
    listed = Reference.load(name).modes
    modes = rse.solve(elliptical.bodies(device, STRETCH), tol=tol, **device.options)
    assert (modes.m == -1).all(), "the solver still treats the body as rotationally symmetric"
    return compare(modes, listed + [x for x in listed if x["m"]])


def smuthi_errors(substrate: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the relative errors of a sphere's cross-sections, and their ratios to the estimates.

    `substrate` is a key of `SPHERE_OVER_LAYERS`. Both arrays have a row for each incident wave of
    the reference, and the columns extinction and upward scattering.
    """
    device = SPHERE_OVER_LAYERS[substrate]
    listed = load("smuthi_sphere_over_layers")["lit_from_above"]
    cases = [case for case in listed if case["substrate"] == substrate]
    wavelengths = sorted({case["wavelength"] for case in cases})
    result = rse.scatter(device.for_rse(), wavelength=wavelengths, **device.surroundings)
    errors, estimates = [], []
    for case in cases:
        i = wavelengths.index(case["wavelength"])
        angle = np.radians(case["angle_deg"])
        sin, cos = np.sin(angle), np.cos(angle)
        light = (sin, 0, -cos), (0, 1, 0) if case["polarization"] == "s" else (cos, 0, sin)
        areas = result.cross_sections(*light)
        upward = result.up_and_down(*light)[:, 0] * areas.scattering
        errors.append([areas.extinction[i] / case["extinction"], upward[i] / case["scattering_up"]])
        estimates.append([result.error[i]])
    errors = abs(np.array(errors) - 1)
    return errors, errors / estimates
