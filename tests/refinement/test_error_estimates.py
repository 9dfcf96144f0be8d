"""Test that the error estimates of `solve` and `scatter` are measured, and cover the true error."""

import miepython
import numpy as np
import pytest

import rse
from benchmarks.accuracy.comparison import device_modes, mode_errors
from benchmarks.accuracy.spectra import cross_section_errors
from benchmarks.accuracy.validation import elliptical_modes
from benchmarks.bodies import DEVICES
from benchmarks.bodies.dielectrics import CYLINDER
from rse_solver.modes import error_estimates
from rse_solver.operators.substrate import resolution
from rse_solver.response import scattering, spectrum

pytestmark = pytest.mark.filterwarnings("error")

SPHERE_ON_GLASS = {"wavelength": (1150, 1800), "m": 0, "substrate": 2.1}


@pytest.mark.slow
def test_modes_of_bodies_that_no_constant_was_tuned_on():
    blocks = [
        *device_modes("check_disk"),
        *device_modes("check_egg_above_glass"),
        *elliptical_modes("check_lens"),
        *elliptical_modes("check_gold_rice"),
        *elliptical_modes("check_silver_above_glass"),
    ]
    error, ratio, _, _ = np.hstack([mode_errors(*block) for block in blocks])
    assert error.size > 35
    assert error.max() < 1e-4
    assert ratio.max() < 1
    assert np.median(ratio) > 0.03


def test_an_error_estimate_does_not_merely_repeat_the_tolerance():
    """Both calls end in the same basis, so a measured error must be nearly the same."""
    body = rse.Cone(radius=0.8, height=1.5, eps=16)
    first, second = (rse.solve(body, k=(2, 2.3), m=1, tol=tol) for tol in (1e-3, 7e-4))
    assert len(first) and first.kmax == second.kmax
    assert first.error == pytest.approx(second.error, rel=0.3)


def test_the_taper_term_causes_refinement(monkeypatch):
    options = {"k": (1, 3), "m": 1, "parity": 1}
    usual = rse.solve(CYLINDER, **options)
    monkeypatch.setattr(error_estimates, "_SHARE_OF_TAPER", 10 * error_estimates._SHARE_OF_TAPER)
    strict = rse.solve(CYLINDER, **options)
    assert strict.kmax > usual.kmax
    assert np.all(strict.error <= 1e-4 * abs(strict.k))


def test_the_substrate_term_causes_refinement(monkeypatch):
    ball = DEVICES["sphere_on_glass"].for_rse()
    usual = rse.solve(ball, **SPHERE_ON_GLASS)
    monkeypatch.setattr(resolution, "_SHIFT_OVER_THRESHOLD", 40 * resolution._SHIFT_OVER_THRESHOLD)
    strict = rse.solve(ball, **SPHERE_ON_GLASS)
    assert strict.kmax > usual.kmax
    assert np.all(strict.error <= 1e-4 * abs(strict.k))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("metal_capsule", {"direction": "-z"}),
        # The capsule absorbs far less from the end than from the side.
        pytest.param("metal_capsule", {}, marks=pytest.mark.slow),
        # The torus needs more multipoles than its size suggests.
        pytest.param("metal_torus", {"direction": "-z"}, marks=pytest.mark.slow),
        ("gold_above_glass", {"direction": "-z"}),
        pytest.param(
            "check_gold_rice", {"direction": "-z", "stretched": True}, marks=pytest.mark.slow
        ),
    ],
)
def test_cross_sections_lie_within_their_error(name, options):
    error, ratio = cross_section_errors(name, **options)
    assert error.max() < 1e-3
    assert ratio.max() < 1


@pytest.mark.slow
def test_omitted_multipoles_are_added_or_reported(monkeypatch):
    monkeypatch.setattr(scattering, "_initial_l_max", lambda *_: 2)
    error, ratio = cross_section_errors("metal_spheroid", direction="-z")
    assert error.max() < 1e-3 and ratio.max() < 1
    monkeypatch.setattr(spectrum, "_ALLOWED_FRACTION_OF_TOL", np.inf)
    with pytest.warns(rse.AccuracyWarning, match="multipoles of higher order"):
        error, ratio = cross_section_errors("metal_spheroid", direction="-z")
    assert error.max() > 1e-3 and ratio.max() < 1


@pytest.mark.slow
@pytest.mark.parametrize(("radius", "medium"), [(60, 1), (100, 1.77), (150, 1)])
def test_the_error_covers_the_backscatter_of_a_silver_sphere(radius, medium):
    silver = rse.material("Ag", "Johnson")
    light = {"wavelength": np.linspace(320, 700, 39), "unit": "nm"}
    result = rse.scatter(rse.Sphere(radius=radius, eps=silver), medium=medium, **light)
    index = np.conj(np.sqrt(silver.eps(**light) / medium))  # miepython writes loss as n - ik
    _, _, true, _ = miepython.efficiencies_mx(index, result.k * radius * medium**0.5)
    fields = result.far_field([(0, 0, -1), (0, 0, 1)], "z", "x")
    back, forward = 4 * np.sum(abs(fields) ** 2, axis=2).T / radius**2
    ratio = abs(back / true - 1) / result.error
    assert ratio[back > 1e-3 * forward].max() < 1
    assert ratio.max() < 1.5  # also in the minima


@pytest.mark.slow
def test_a_spectrum_converges_where_the_absorption_is_exactly_zero():
    gallium_arsenide = rse.material("GaAs", "Papatryfonos")
    light = {"wavelength": np.linspace(0.9, 1.2, 12), "unit": "um"}
    eps = gallium_arsenide.eps(**light)
    assert eps.imag.any() and not eps.imag.all()
    result = rse.scatter(rse.Sphere(radius=0.2, eps=gallium_arsenide), **light)
    true, *_ = miepython.efficiencies_mx(np.conj(np.sqrt(eps)), 0.2 * result.k)
    ours = result.cross_sections().extinction / (np.pi * 0.2**2)
    assert np.all(abs(ours / true - 1) < result.error)
