"""Test the fields in layers by their boundary conditions, and by perturbation theory."""

from dataclasses import replace

import numpy as np
import pytest

import rse
from rse_solver.linalg.quadrature import gauss

GOLD = rse.Dispersive(eps_inf=9.5, poles=[rse.Drude(plasma=8.95, damping=0.069)])
DISK = rse.Cylinder(radius=125, height=130, center=(0, 0, 65), eps=14)
SEARCH = {"wavelength": (600, 1250), "unit": "nm", "m": 1, "tol": 1e-3, "min_q": 4}
STACKS = {
    "spacer on gold": rse.Layers([(2.25, 8)], below=GOLD),
    "oxide on silicon": rse.Layers([(2.1, 150)], below=12.25),
    "membrane": rse.Layers([(4, 100)], below=1),
    "spacer on a conductor": rse.Layers([(2.25, 40), (4 + 0.2j, 30)], below="pec"),
}
# These horizontal positions lie under the disk, beside it, and two wavelengths away.
POSITIONS = np.array([(50, 30), (170, -90), (1300, 900)])
GAP = 1e-3


def eps_of(material, k):
    if isinstance(material, rse.Material):
        return material.eps(k=k, unit="nm")
    return np.full(k.shape, material)


def worst_jump(field, layers, k):
    """Return the largest jump of tangential E and of normal D / eps at each position.

    `field` maps points to the fields at the wave numbers k. Each jump is relative to the strongest
    field at that horizontal position. The field must vanish in a perfect conductor.
    """
    z = -np.cumsum([0, *(thickness for _, thickness in layers.layers)])
    points = np.array([[[(*xy, h + GAP), (*xy, h - GAP)] for h in z] for xy in POSITIONS])
    values = field(points)
    grounded = layers.below == "pec"
    materials = [1, *(eps for eps, _ in layers.layers), 1 if grounded else layers.below]
    eps = np.array([eps_of(material, k) for material in materials]).T[:, None]
    eps = np.repeat(eps, len(POSITIONS), axis=1) + 0j
    eps[:, 0, 0] = DISK.eps
    above, below = values[..., 0, :], values[..., 1, :]
    jump = above - below
    larger = np.maximum(abs(eps[..., :-1]), abs(eps[..., 1:]))
    jump[..., 2] = (eps[..., :-1] * above[..., 2] - eps[..., 1:] * below[..., 2]) / larger
    if grounded:
        jump[:, :, -1, 2] = abs(below[:, :, -1]).max(axis=-1)
    return (abs(jump).max(axis=(2, 3)) / abs(values).max(axis=(2, 3, 4))).max(axis=0)


@pytest.mark.slow
@pytest.mark.parametrize("name", STACKS)
def test_a_mode_meets_the_boundary_conditions(name):
    layers = STACKS[name]
    modes = rse.solve(DISK, **SEARCH, substrate=layers)
    assert len(modes)
    assert worst_jump(modes.field, layers, modes.k).max() < 1e-2


@pytest.mark.slow
@pytest.mark.parametrize("name", STACKS)
def test_a_scattered_field_meets_the_boundary_conditions(name):
    layers = STACKS[name]
    light = {"direction": (0.6, 0, 0.8) if name == "membrane" else "-z"}
    spectrum = rse.scatter(DISK, wavelength=850, unit="nm", substrate=layers, tol=1e-2, **light)
    assert worst_jump(spectrum.field, layers, spectrum.k).max() < 1e-2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["spacer on gold", "membrane"])
def test_the_normalised_field_predicts_the_shift_by_a_small_change_of_eps(name):
    """First-order perturbation theory gives dk/d(eps) = -k ∫ E² dV over the body."""
    options = SEARCH | {"substrate": STACKS[name], "m": 0}
    lower, modes, upper = (rse.solve(replace(DISK, eps=eps), **options) for eps in (13.9, 14, 14.1))
    nodes, weights = gauss(10)
    rho, z = np.meshgrid(125 * nodes, 130 * nodes)
    volume = 2 * np.pi * rho * 125 * 130 * np.outer(weights, weights)
    squares = np.sum(modes.field(np.stack([rho, 0 * rho, z], axis=-1)) ** 2, axis=-1)
    assert len(modes)
    slope = -modes.k * np.sum(squares * volume, axis=(1, 2))
    assert slope == pytest.approx((upper.k - lower.k) / 0.2, rel=1e-2)


@pytest.mark.slow
def test_the_scattered_field_tends_to_the_far_field_above_and_below_the_layers():
    layers = rse.Layers([(4 + 0.2j, 100), (1.5, 60)], below=2.25)
    disk, nothing = (
        rse.scatter(body, wavelength=850, substrate=layers, direction="z", tol=1e-2)
        for body in (DISK, replace(DISK, eps=1 + 1e-9))
    )
    directions = np.array([(0.36, 0.48, 0.8), (0, 0.28, -0.96)])
    distance, index = 60_000, np.array([[1], [1.5]])
    scattered = disk.field(distance * directions) - nothing.field(distance * directions)
    true = disk.far_field(directions) * np.exp(1j * index * disk.k * distance) / distance
    assert np.all(abs(scattered - true).max(axis=-1) < 1e-2 * abs(true).max(axis=-1))


@pytest.mark.slow
def test_s_and_p_name_the_fields_across_and_in_the_plane_of_incidence():
    ball = rse.Sphere(radius=30, center=(0, 0, 40), eps=4)
    spectrum = rse.scatter(ball, wavelength=700, substrate="pec", tol=1e-2)
    for direction, s, p in [((0, 3, -4), "-x", (0, -4, -3)), ("-z", "y", "-x")]:
        for name, vector in (("s", s), ("p", p)):
            named = spectrum.far_field((1, 2, 3), direction, name)
            assert named == pytest.approx(spectrum.far_field((1, 2, 3), direction, vector))
