"""Test plane waves in a stack without a body against the transfer-matrix package tmm."""

from typing import NamedTuple

import numpy as np
import pytest
import tmm

import rse
from rse_solver.incident.plane_wave import PlaneWave, Sides
from rse_solver.model import placement

WAVELENGTH = 600


class Case(NamedTuple):
    """A stack and the angle of the light, which comes from the side of the first index."""

    index: list[complex]
    thickness: list[float]
    angle: float
    from_below: bool

    @property
    def surroundings(self):
        step = -1 if self.from_below else 1
        medium, *inner, below = (n**2 for n in self.index[::step])
        return rse.Layers(list(zip(inner, self.thickness[::step], strict=True)), below), medium

    @property
    def direction(self):
        return np.sin(self.angle), 0, np.cos(self.angle) * (1 if self.from_below else -1)

    def reference(self, polarization):
        thickness = [np.inf, *self.thickness, np.inf]
        return tmm.coh_tmm(polarization, self.index, thickness, self.angle, WAVELENGTH)


def random_case(seed, count, from_below):
    """Return a stack of `count` layers, each a dielectric, an absorber or a thin metal."""
    rng = np.random.default_rng(seed)

    def layer():
        n = rng.uniform(1, 3.5)
        kinds = [(n, 200), (n + 0.1j * rng.random(), 200), (0.2 + 1j * n, 20)]
        index, largest = kinds[rng.choice(3, p=[0.6, 0.25, 0.15])]
        return index, rng.uniform(1, largest)

    layers = [layer() for _ in range(count)]
    far_side = rng.uniform(1, 1.6) if from_below else layer()[0]
    index = [rng.uniform(1, 2.5), *(n for n, _ in layers), far_side]
    return Case(index, [d for _, d in layers], rng.uniform(0, 1.5), from_below)


@pytest.mark.parametrize("from_below", [False, True])
@pytest.mark.parametrize("polarization", ["s", "p"])
def test_reflectance_and_transmittance_of_random_stacks(polarization, from_below):
    totally_reflected = 0
    for seed in range(82):
        case = random_case(seed, seed % 41, from_below)
        layers, medium = case.surroundings
        light = {"direction": case.direction, "polarization": polarization, "medium": medium}
        true = case.reference(polarization)
        assert abs(layers.reflectance(wavelength=WAVELENGTH, **light) - true["R"]) < 1e-10
        assert abs(layers.transmittance(wavelength=WAVELENGTH, **light) - true["T"]) < 1e-10
        totally_reflected += case.index[0] * np.sin(case.angle) > abs(case.index[-1])
    assert totally_reflected > 3


def test_a_mixed_polarization_in_a_turned_plane_of_incidence():
    case = random_case(1, 5, from_below=False)
    layers, medium = case.surroundings
    direction = np.array([0.6, 0.8, 0]) * np.sin(case.angle) - [0, 0, np.cos(case.angle)]
    s = np.array([-0.8, 0.6, 0])
    light = {"wavelength": WAVELENGTH, "direction": direction, "medium": medium}
    true = np.array([case.reference(polarization)["R"] for polarization in "sp"])
    elliptical = s + 2j * np.cross(s, direction)
    assert layers.reflectance(**light, polarization=elliptical) == pytest.approx(true @ [0.2, 0.8])
    assert layers.reflectance(**light) == pytest.approx(true.mean())


def test_dispersive_layers_are_evaluated_at_each_wavelength():
    materials = rse.material("H2O", "Hale"), rse.material("Au", "Johnson")
    wavelength = np.array([450, 600, 800])
    water, gold = (np.sqrt(each.eps(wavelength=wavelength, unit="nm")) for each in materials)
    true = [
        tmm.coh_tmm("s", [n.real, metal, 1.5], [np.inf, 30, np.inf], 0, nm)["T"]
        for n, metal, nm in zip(water, gold, wavelength, strict=True)
    ]
    film = rse.Layers([(materials[1], 30)], below=2.25)
    ours = film.transmittance(wavelength=wavelength, unit="nm", medium=materials[0])
    assert ours == pytest.approx(true, abs=1e-10)


def test_lossless_layers_on_a_perfect_conductor_reflect_everything():
    layers = rse.Layers([(2.1, 130), (12, 40)], below="pec")
    light = {"wavelength": [400, 700], "direction": (1, 0, -1)}
    assert layers.reflectance(**light) == pytest.approx(1, abs=1e-12)
    assert layers.transmittance(**light) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("from_below", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_the_background_field_in_every_layer(seed, from_below):
    case = random_case(seed, seed + 1, from_below)
    layers, medium = case.surroundings
    ball = rse.Sphere(radius=10, center=(20, -5, 100), eps=20)
    resonator = placement.centred((ball,), medium, None, layers)
    k = np.array([2 * np.pi / WAVELENGTH * medium**0.5 * resonator.scene.radius])

    # Each medium has one point. The z of tmm runs along the light, from the first interface.
    starts = np.cumsum([0, 0, *case.thickness])
    within = np.array([-70, *(0.3 * np.array(case.thickness)), 50])
    entry, sign = (-starts[-1], 1) if from_below else (0, -1)
    x = 40
    points = [(x, 25, entry + sign * depth) for depth in starts + within]
    phase = np.exp(
        2j * np.pi / WAVELENGTH * case.index[0] * (np.array([x, 0, entry]) @ case.direction)
    )
    in_plane = (np.cos(case.angle), 0, -sign * np.sin(case.angle))
    for polarization, vector in (("s", "y"), ("p", in_plane)):
        reference = case.reference(polarization)
        rows = [tmm.position_resolved(i, depth, reference) for i, depth in enumerate(within)]
        true = phase * np.array([(row["Ex"], row["Ey"], sign * row["Ez"]) for row in rows])
        wave = PlaneWave.from_arguments(case.direction, vector, Sides(on_substrate=True))
        assert abs(wave.background_field(resonator, k, np.array(points)) - true).max() < 1e-10
