"""Test modes, spectra and fields on layers by exact identities, which need no reference."""

from dataclasses import replace

import numpy as np
import pytest
import tmm

import rse
from rse_solver.linalg.quadrature import gauss
from rse_solver.materials import fitting
from rse_solver.materials.measured import FittedModel
from rse_solver.modes import block_solution, error_estimates

DISK = rse.Cylinder(radius=125, height=130, center=(0, 0, 65), eps=14)
BALL = rse.Sphere(radius=100, center=(0, 0, 130), eps=14)
GOLD = rse.Dispersive(eps_inf=9.5, poles=[rse.Drude(plasma=8.95, damping=0.069)])
SEARCH = {"wavelength": (700, 1000), "unit": "nm", "m": 0, "tol": 1e-3, "min_q": 3}
SPECTRUM = {"wavelength": 850, "unit": "nm", "tol": 3e-3}
ABOVE = np.array([(30, 20, 80), (200, 40, 30), (500, 100, 600)])
POINTS = np.vstack([ABOVE, [(160, -30, -15), (90, 150, -70), (-700, 200, -300)]])
LIGHT = (0.6, 0, -0.8), (0.8, 1j, 0.6)
MEMBRANE = rse.Layers([(4, 150)], below=1)
WAFER = rse.Layers([(2.1, 150)], below=12.25)

# Each entry has two substrates that are equivalent, the height by which the body is lifted on the
# second one, and the points at which the fields are equal.
EQUIVALENT = {
    "layer like the half space": (rse.Layers([(2.25, 50)], below=2.25), 2.25, 0, POINTS),
    "divided layer": (
        rse.Layers([(4, 20), (4, 30)], below=GOLD),
        rse.Layers([(4, 50)], below=GOLD),
        0,
        POINTS,
    ),
    "layer of the medium": (rse.Layers([(1, 40)], below=4), 4, 40, POINTS),
    "layer of the medium on a conductor": (rse.Layers([(1, 40)], below="pec"), "pec", 40, POINTS),
    "very good metal": (-1e7 + 1e5j, "pec", 0, POINTS),
    "thick absorber": (rse.Layers([(4 + 3j, 3000)], below="pec"), 4 + 3j, 0, POINTS),
    "material without poles": (rse.Dispersive(eps_inf=2.25), 2.25, 0, POINTS),
}


def lifted(body, height):
    return replace(body, center=tuple(np.add(body.center, (0, 0, height))))


def differs(ours, true):
    return abs(ours - true).max() / abs(true).max()


@pytest.mark.slow
@pytest.mark.parametrize("name", EQUIVALENT)
def test_equivalent_substrates_give_the_same_modes(name):
    first, second, height, points = EQUIVALENT[name]
    ours = rse.solve(DISK, **SEARCH, substrate=first)
    true = rse.solve(lifted(DISK, height), **SEARCH, substrate=second)
    assert len(true)
    assert ours.k == pytest.approx(true.k, rel=1e-3)
    # The sign of a mode is arbitrary, so products of two fields are compared.
    near, true_near = ours.field(points), true.field(points + np.array([0, 0, height]))
    sign = np.sign(np.sum(near * true_near.conj(), axis=(1, 2), keepdims=True).real)
    assert differs(sign * near, true_near) < 5e-3
    if not height:
        assert differs(sign * ours.far_field(points), true.far_field(points)) < 5e-3
        assert ours.up_and_down() == pytest.approx(true.up_and_down(), abs=5e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", EQUIVALENT)
def test_equivalent_substrates_give_the_same_scattering(name):
    first, second, height, points = EQUIVALENT[name]
    ours = rse.scatter(DISK, **SPECTRUM, substrate=first, direction="-z")
    true = rse.scatter(lifted(DISK, height), **SPECTRUM, substrate=second, direction="-z")
    extinction = true.cross_sections().extinction
    assert ours.cross_sections().extinction == pytest.approx(extinction, rel=5e-3)
    assert ours.up_and_down() == pytest.approx(true.up_and_down(), abs=3e-3)
    assert differs(abs(ours.far_field(points)), abs(true.far_field(points))) < 5e-3
    true_field = np.exp(1j * true.k * height) * true.field(points + np.array([0, 0, height]))
    assert differs(ours.field(points), true_field) < 5e-3


BODIES = {
    "disk": replace(DISK, center=(40, -30, 65), eps=6 + 0.5j),
    "anisotropic": replace(DISK, eps=(6, 6, 4)),
    "graded": replace(DISK, eps=rse.Graded(lambda x, y, z: 5 + z / 50)),
    "box": rse.Box(size=(150, 100, 80), center=(0, 0, 40), eps=4),
}


def radiated(far_field, index_below):
    """Return ∮ n |f|² dΩ upwards and downwards, with n relative to the medium."""
    critical = np.pi - np.arcsin(1 / index_below)
    borders = np.array([0, np.pi / 2, critical, np.pi])
    nodes, weights = gauss(24)
    theta = borders[:-1, None] + np.diff(borders)[:, None] * np.sin(np.pi / 2 * nodes) ** 2
    d_theta = np.diff(borders)[:, None] * np.pi / 2 * np.sin(np.pi * nodes) * weights
    phi = np.arange(12)[:, None, None] * np.pi / 6
    x, y = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
    (f,) = far_field(np.stack([x, y, np.cos(theta) + 0 * x], axis=-1))
    power = np.pi / 6 * np.einsum("pitx,it->i", abs(f) ** 2, np.sin(theta) * d_theta)
    return np.array([power[0], index_below * power[1:].sum()])


def radiated_shares(spectrum, light, index_below):
    """Return the fractions of the scattered power in the far field above and below."""
    power = radiated(lambda directions: spectrum.far_field(directions, *light), index_below)
    intensity = index_below if light[0][2] > 0 else 1
    return power / intensity / spectrum.cross_sections(*light).scattering


@pytest.mark.slow
@pytest.mark.parametrize("name", BODIES)
def test_reciprocity_and_the_balance_of_power_on_a_wafer(name):
    """The oxide has a lower index than the silicon, so no light is guided."""
    spectrum = rse.scatter(BODIES[name], **SPECTRUM | {"tol": 1e-2}, substrate=WAFER)

    def amplitude(start, end):
        """Return the amplitude from one (direction, polarization) into another."""
        return spectrum.far_field(end[0], -start[0], start[1])[0, 0] @ end[1]

    def port(direction):
        direction = np.array(direction) / np.linalg.norm(direction)
        polarization = np.cross(direction, (1, 2j, 0.5))
        return direction, polarization / np.linalg.norm(polarization)

    first = port((0.3, 0.2, 1))
    for direction in [(-1, 0.5, 0.7), (0.1, -0.1, -1), (0.5, 0.4, -1)]:
        second = port(direction)
        assert amplitude(first, second) == pytest.approx(amplitude(second, first), rel=3e-3)

    for light in (LIGHT, ((0.6, 0, 0.8), (0.8, 1j, -0.6))):
        shares = radiated_shares(spectrum, light, 3.5)
        assert shares.sum() == pytest.approx(1, abs=3e-3)
        assert spectrum.up_and_down(*light)[0] == pytest.approx(shares, abs=3e-3)


@pytest.mark.slow
def test_a_membrane_guides_some_of_the_scattered_power_away():
    spectrum = rse.scatter(BALL, **SPECTRUM, substrate=MEMBRANE)
    shares = radiated_shares(spectrum, LIGHT, 1)
    assert 0.3 < shares.sum() < 0.99
    assert spectrum.up_and_down(*LIGHT)[0] == pytest.approx(shares, abs=1e-3)


@pytest.mark.slow
def test_the_optical_theorem_on_a_lossless_film():
    """The extinction is the power that is missing from the reflected and the transmitted beam."""
    substrate = rse.Layers([(2, 70), (6, 40)], below=1)
    spectrum = rse.scatter(BALL, **SPECTRUM, substrate=substrate)
    eps, thickness = np.transpose(substrate.layers)
    bare = tmm.coh_tmm("s", [1, *eps**0.5, 1], [np.inf, *thickness, np.inf], np.arcsin(0.6), 850)
    (k,) = spectrum.k
    beams = [bare["r"], bare["t"] * np.exp(-0.8j * k * thickness.sum())]
    light = (0.6, 0, -0.8), "y"
    f = spectrum.far_field([(0.6, 0, 0.8), (0.6, 0, -0.8)], *light)[0, :, 1]
    missing = 4 * np.pi / k * np.vdot(beams, f).imag
    assert spectrum.cross_sections(*light).extinction == pytest.approx(missing, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "substrate", [MEMBRANE, 2.1 + 0.5j, GOLD], ids=["membrane", "lossy", "gold"]
)
def test_the_energy_balance_gives_the_width_of_the_converged_eigenvalue(substrate, monkeypatch):
    ball = rse.Sphere(radius=200, center=(0, 0, 215), eps=14)
    options = {"wavelength": (660, 710), "unit": "nm", "m": 4, "min_q": 50, "substrate": substrate}
    balanced = rse.solve(ball, **options, tol=1e-3)
    for module in (block_solution, error_estimates):
        monkeypatch.setattr(module, "NARROW_LINE_Q", 1e12)
    true = rse.solve(ball, **options, tol=1e-5)
    assert len(balanced)
    assert balanced.q.min() > 150
    assert balanced.k.imag == pytest.approx(true.k.imag, rel=5e-3)
    assert np.all(abs(balanced.q - true.q) < balanced.q_error + true.q_error)


@pytest.mark.slow
@pytest.mark.parametrize("role", ["substrate", "layer", "medium"])
def test_the_fit_error_follows_from_the_true_sensitivity(role, monkeypatch):
    """A fit with a known error of eps must move k by the `fit_error` of that fit."""
    data = rse.material("H2O", "Hale") if role == "medium" else rse.material("Au", "Johnson")
    surroundings = {
        "substrate": {"substrate": data},
        "layer": {"substrate": rse.Layers([(2.1, 10), (data, 50)], below=2.25)},
        "medium": {"medium": data, "substrate": rse.Layers([(2.1, 50)], below=GOLD)},
    }
    options = SEARCH | {"wavelength": (800, 1000), "min_q": 5} | surroundings[role]
    modes = rse.solve(DISK, **options)
    assert len(modes)
    assert np.all((modes.fit_error > 0) & (modes.fit_error < 1e-3 * abs(modes.k)))

    shift = 0.01 if role == "medium" else 0.3
    fit = fitting.fit

    def shifted_fit(*arguments):
        eps_inf, oscillators = fit(*arguments)
        return eps_inf + shift, oscillators

    monkeypatch.setattr(fitting, "fit", shifted_fit)
    monkeypatch.setattr(FittedModel, "residual", lambda _, energy: np.full(energy.shape, -shift))
    monkeypatch.setattr(FittedModel, "continuation_error", lambda _, energy: 0)
    shifted = rse.solve(DISK, **options)
    assert shifted.fit_error == pytest.approx(abs(shifted.k - modes.k), rel=0.03)


@pytest.mark.slow
def test_a_dispersive_glass_equals_its_constant_at_each_wavelength():
    """The medium has the higher index at one wavelength, and the glass has it at the other."""
    glass = rse.Dispersive(eps_inf=1, poles=[rse.Lorentz(strength=1, resonance=3, damping=0)])

    def spectrum(wavelength, below):
        layers = rse.Layers([(3 + 0.1j, 60)], below)
        options = SPECTRUM | {"wavelength": wavelength, "medium": 2.5}
        return rse.scatter(BALL, **options, substrate=layers)

    both = spectrum([600, 900], glass)
    for wavelength in (600, 900):
        true = spectrum(wavelength, glass.eps(wavelength=wavelength, unit="nm").real)
        row = np.flatnonzero(np.isclose(both.wavelength, wavelength))
        for light in (LIGHT, ((0.98, 0, 0.2), "y")):
            extinction = true.cross_sections(*light).extinction
            assert both.cross_sections(*light).extinction[row] == pytest.approx(
                extinction, rel=3e-3
            )
            assert both.up_and_down(*light)[row] == pytest.approx(
                true.up_and_down(*light), abs=3e-3
            )
            assert (
                differs(both.far_field(POINTS, *light)[row], true.far_field(POINTS, *light)) < 3e-3
            )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["anisotropic", "graded", "box"])
def test_a_layer_of_the_medium_lifts_the_modes_of_any_body(name):
    body = BODIES[name]
    options = {"wavelength": (500, 750), "unit": "nm", "min_q": 3, "tol": 1e-2, "m": 0}
    if name == "box":
        body, options = (
            replace(body, eps=14),
            options | {"wavelength": (480, 650), "min_q": 5, "m": None},
        )
    ours = rse.solve(body, **options, substrate=rse.Layers([(1, 20), (4, 30)], below=-12 + 1j))
    true = rse.solve(lifted(body, 20), **options, substrate=rse.Layers([(4, 30)], below=-12 + 1j))
    assert len(true)
    assert ours.k == pytest.approx(true.k, rel=2e-3)
    assert differs(ours.field(POINTS) ** 2, true.field(POINTS + np.array([0, 0, 20])) ** 2) < 2e-2


@pytest.mark.slow
def test_the_far_field_of_a_narrow_line_carries_the_power_that_the_mode_loses():
    """A normalised mode stores the energy 1/2, so it radiates ∮ n |f|² dΩ = -Im k."""
    liquid = rse.Dispersive(eps_inf=1, poles=[rse.Lorentz(strength=0.2, resonance=4, damping=0)])
    ball = rse.Sphere(radius=200, center=(0, 0, 215), eps=14)
    options = {"wavelength": (660, 710), "unit": "nm", "m": 4, "min_q": 50, "tol": 1e-3}
    (mode,) = rse.solve(ball, **options, medium=liquid, substrate=WAFER)
    index = liquid.eps(k=mode.k.real, unit="nm").real.item() ** 0.5
    power = index * radiated(mode.far_field, 3.5 / index)
    assert power.sum() == pytest.approx(-mode.k.imag, rel=1e-2)
    assert mode.up_and_down()[0] == pytest.approx(power / power.sum(), abs=3e-3)
