"""Test that invalid surroundings are refused clearly, and that difficult ones give a result."""

from dataclasses import replace

import numpy as np
import pytest

import rse

BALL = rse.Sphere(radius=100, center=(0, 0, 120), eps=12.25)
GRADED = rse.Graded(lambda x, y, z: 2 + 0 * z)
METAL = rse.Dispersive(eps_inf=9.5, poles=[rse.Drude(plasma=8.95, damping=0.069)])
SILVER = rse.Dispersive(eps_inf=3.7, poles=[rse.Drude(plasma=9.1, damping=0.018)])
CALLS = pytest.mark.parametrize("call", [rse.solve, rse.scatter])


@pytest.mark.parametrize(
    ("layers", "below", "message"),
    [
        ([(2, 10), (2, -1)], 1, r"thickness of layers\[1\]"),
        ([(2, np.nan)], 1, "thickness"),
        ([(2, np.inf)], 1, "thickness"),
        ([(np.nan, 1)], 1, r"layers\[0\]"),
        ([(2, 1)] * 1001, 1, "at most 1000 layers"),
        ([((2, 2, 3), 10)], 1, "anisotropic or graded"),
        ([(GRADED, 10)], 1, "anisotropic or graded"),
        ([], (2, 2, 3), "anisotropic or graded"),
        ([("pec", 10)], 1, 'below="pec"'),
        ([(10, METAL)], 1, "material first"),
        ([2, 10], 1, r"pair \(eps, thickness\)"),
    ],
)
def test_invalid_layers_are_refused(layers, below, message):
    with pytest.raises((TypeError, ValueError), match=message):
        rse.Layers(layers, below)


@CALLS
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"substrate": (2, 2, 3)}, "anisotropic"),
        ({"substrate": GRADED}, "anisotropic or graded"),
        ({"substrate": [(2, 100)]}, "rse.Layers"),
        ({"medium": (2, 2, 3)}, "anisotropic or graded"),
        ({"medium": GRADED}, "anisotropic or graded"),
        ({"medium": -2 + 1j}, "dielectric"),
        ({"medium": 2 - 1j}, "Im eps >= 0"),
        ({"medium": METAL, "unit": "nm"}, "medium"),
        ({"medium": rse.Dispersive(2, [rse.Drude(plasma=0.1, damping=0)])}, "unit"),
        ({"substrate": METAL}, "unit"),
        ({"substrate": rse.Layers([(METAL, 10)], below=2)}, "unit"),
    ],
)
def test_invalid_surroundings_are_refused(call, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(BALL, wavelength=(600, 800), **options)


@CALLS
def test_a_range_beyond_the_data_of_the_surroundings_is_refused(call):
    search = {"wavelength": (1800, 2500), "unit": "nm"}
    with pytest.raises(ValueError, match=r"187\.9 to 1937 nm"):
        call(BALL, **search, substrate=rse.Layers([(rse.material("Au", "Johnson"), 20)], below=2))
    with pytest.raises(ValueError, match="1129 nm"):
        call(BALL, **search, medium=rse.material("H2O", "Daimon-20.0C"))


@CALLS
def test_a_body_that_reaches_into_a_layer_is_refused(call):
    sunken = replace(BALL, center=(0, 0, 95))
    with pytest.raises(ValueError, match="substrate"):
        call(sunken, wavelength=(600, 800), substrate=rse.Layers([(1, 20)], below=2))


@pytest.mark.parametrize("below", ["pec", -12 + 1j, -12, 12 + 0.1j, METAL])
def test_light_from_an_opaque_half_space_is_refused(below):
    layers = rse.Layers([(2, 20)], below)
    light = {"wavelength": 700, "unit": "nm", "direction": "z"}
    with pytest.raises(ValueError, match="no light comes from below"):
        rse.scatter(BALL, substrate=layers, **light)
    with pytest.raises(ValueError, match="no light comes from below"):
        layers.reflectance(**light)


PAIR = [(5.3, 90), (2.1, 140)]
# The sphere's magnetic dipole lies near 730 nm, in the stop band of the mirrors.
HARD = {
    "Bragg mirror": rse.Layers(PAIR * 20, below=2.25),
    "planar cavity": rse.Layers([*PAIR * 5, (2.1, 120), *PAIR * 5], below=2.25),
    "wafer": rse.Layers([(2.25, 500_000)], below=1),
    "gold film": rse.Layers([(METAL, 10)], below=2.25),
    "silver at its surface plasmon": SILVER,
    "lossless metal": -4,
    "1000 layers": rse.Layers([(2.1, 2), (4, 1)] * 500, below=2.25),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::rse.AccuracyWarning")
@pytest.mark.parametrize(
    ("name", "call"),
    [(name, rse.scatter) for name in HARD]
    + [(name, rse.solve) for name in HARD if name != "1000 layers"],
)
def test_a_difficult_stack_gives_a_result_or_says_why_not(name, call):
    scale = 0.4 if HARD[name] is SILVER else 1
    ball = replace(BALL, radius=100 * scale, center=(0, 0, 120 * scale))
    options = {"wavelength": (680 * scale, 800 * scale), "unit": "nm", "substrate": HARD[name]}
    options |= {"m": 0} if call is rse.solve else {"direction": "-z"}
    result = call(ball, **options, tol=1e-2, max_seconds=10)
    if call is rse.solve:
        assert len(result) == 1 or "left out" in result.note
        assert np.all(result.k.imag < 0)
    else:
        assert np.all(result.cross_sections().extinction > 0)
        shares = result.up_and_down()
        assert shares.min() >= 0
        assert shares.sum(axis=1).max() < 1.01


def test_a_lossless_metal_at_its_surface_plasmon_is_refused():
    with pytest.raises(ValueError, match="some loss"):
        rse.scatter(BALL, wavelength=700, substrate=-1)


def test_a_search_on_too_many_layers_for_the_time_limit_is_refused():
    with pytest.raises(ValueError, match="too many layers"):
        rse.solve(BALL, wavelength=(680, 800), substrate=HARD["1000 layers"], max_seconds=1)


def test_a_tiny_time_limit_gives_the_estimate_of_the_whole_call():
    wafer = rse.Layers([(2.1, 100)], below=12.25)
    with pytest.raises(ValueError, match=r"about \S+ s on one core and \S+ GB"):
        rse.solve(BALL, wavelength=(680, 800), substrate=wafer, max_seconds=1e-9)
