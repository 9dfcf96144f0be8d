"""Test that a cross-section on a substrate does not depend on the other wavelengths of the call."""

import numpy as np
import pytest

import rse
from benchmarks.bodies import elliptical
from benchmarks.bodies.device import Device, Material, frustum
from rse_solver.materials.curves import Table
from rse_solver.materials.measured import Measured

pytestmark = pytest.mark.filterwarnings("error")

GLASS = 1.52**2
SPHEROID = rse.Spheroid(radius=0.317, height=1.27, center=(0, 0, 0.635), eps=GLASS)
SMUTHI = 1.4940  # SPHEROID's extinction at the wavelength 0.37, by the T-matrix program smuthi


def extinction(body, **options):
    result = rse.scatter(body, direction="-z", **options)
    return result.cross_sections(polarization="x").extinction, result.error


@pytest.mark.slow
@pytest.mark.parametrize("points_between", [0, 40])
def test_a_distant_wavelength_changes_nothing(points_between):
    wavelengths = [0.37, 0.85, *np.linspace(0.6, 0.8, points_between)]
    both, error = extinction(SPHEROID, wavelength=wavelengths, substrate=GLASS, tol=2e-3)
    (alone,), _ = extinction(SPHEROID, wavelength=0.85, substrate=GLASS, tol=2e-3)
    assert both[0] == pytest.approx(SMUTHI, rel=2e-4)
    assert both[1] == pytest.approx(alone, rel=error[1])


@pytest.mark.slow
@pytest.mark.parametrize("substrate", [4, "pec"])
def test_wavelengths_that_differ_by_a_factor_of_300(substrate):
    disk = rse.Cylinder(radius=100, height=120, center=(0, 0, 60), eps=12 + 0.5j)
    wavelengths = [700, 3000, 20_000, 210_000]
    together, error = extinction(disk, wavelength=wavelengths, substrate=substrate)
    for wavelength, value, estimate in zip(wavelengths, together, error, strict=True):
        (alone,), (other_estimate,) = extinction(disk, wavelength=wavelength, substrate=substrate)
        assert value == pytest.approx(alone, rel=estimate + other_estimate)


@pytest.mark.slow
def test_a_tall_pillar_without_rotational_symmetry_converges():
    """The pillar's side has two edges. Too coarse a mesh there aliases the highest states."""
    pillar = Device("", (frustum(Material(11.3), 225, 0, 400),), (1200, 1200))
    options = {"wavelength": 1200, "substrate": 4}
    true, _ = extinction(pillar.for_rse(), tol=1e-4, **options)
    value, error = extinction(elliptical.bodies(pillar), **options)
    assert abs(value / true - 1) < error < 1e-3


@pytest.mark.slow
def test_a_long_spectrum_of_measured_layers_equals_single_wavelengths():
    """Measured data have kinks, and the thick layer has dozens of resonances in the range."""
    wavelength = np.linspace(600, 1000, 21)
    rough_index = 0.2 + 0.03 * np.cos(wavelength) + 1j * wavelength / 160
    table = Measured(
        Table(tuple(wavelength / 1e3), tuple(rough_index.real)),
        Table(tuple(wavelength / 1e3), tuple(rough_index.imag)),
        "rough metal",
    )
    layers = rse.Layers([(2.1, 20), (table, 15), (4, 12_000)], below=1)
    disk = rse.Cylinder(radius=100, height=120, center=(0, 0, 60), eps=12)
    options = {"substrate": layers, "unit": "nm", "tol": 3e-3}
    wavelengths = np.linspace(610, 990, 300)
    together, error = extinction(disk, wavelength=wavelengths, **options)
    for row in (7, 131, 262):
        (alone,), (other_error,) = extinction(disk, wavelength=wavelengths[row], **options)
        assert together[row] == pytest.approx(alone, rel=error[row] + other_error)
