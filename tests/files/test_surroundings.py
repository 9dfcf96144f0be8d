"""Test that files keep layered, absorbing and dispersive surroundings."""

import json
from dataclasses import replace

import h5py
import numpy as np
import pytest

import rse
from rse_solver.files import surroundings
from rse_solver.support import records
from tests.helpers.paths import SAMPLES

GOLD, SILICA, WATER = map(rse.material, ("Au/Johnson", "SiO2/Malitson", "H2O/Hale"))
POLYMER = rse.Dispersive(1, [rse.Lorentz(1.2, 10, 0.01, "eV")])
DISK = rse.Cylinder(radius=300, height=240, center=(0, 0, 120), eps=12.25)
# These points lie in the disk, in the medium, in the first layer, and deeper.
POINTS = [(100, 50, 100), (350, 0, 300), (150, 20, -30), (100, 0, -170)]
SURROUNDINGS = {
    "membrane": {"substrate": rse.Layers([(4, 80)], below=1)},
    "lossy constants": {"substrate": -90 + 10j, "medium": 1.77 + 1e-3j},
    "grounded layer": {"substrate": rse.Layers([(2.1 + 0.1j, 150)], "pec"), "medium": POLYMER},
    "measured half space": {"substrate": GOLD},
    "measured layers": {
        "substrate": rse.Layers([(SILICA, 60), (GOLD, 10), (WATER, 20), (SILICA, 50)], GOLD),
        "medium": WATER,
    },
    "measured medium": {"medium": WATER},
}


def saved_twice(result, folder):
    """Return the result after it was saved and loaded, and then saved and loaded again."""
    result.save(folder / "first.h5")
    rse.load(folder / "first.h5").save(folder / "second.h5")
    return rse.load(folder / "second.h5")


def assert_same(loaded, original):
    np.testing.assert_allclose(loaded, original, rtol=0, atol=1e-11 * abs(original).max())


@pytest.mark.slow
@pytest.mark.parametrize("name", SURROUNDINGS)
def test_modes_round_trip(name, tmp_path, monkeypatch):
    options = {"wavelength": (1200, 1750), "unit": "nm", "m": 1, "tol": 1e-2}
    modes = rse.solve(DISK, **options, **SURROUNDINGS[name])
    assert len(modes)
    monkeypatch.setattr("rse_solver.materials.fitting.fit", None)
    loaded = saved_twice(modes, tmp_path)
    assert repr(loaded) == repr(modes)
    before, after = modes._blocks[0].problem, loaded._blocks[0].problem
    assert after.substrate_window == before.substrate_window
    assert after.resonator.typical_index == before.resonator.typical_index
    assert_same(loaded.field(POINTS), modes.field(POINTS))
    assert_same(loaded.up_and_down(), modes.up_and_down())


@pytest.mark.slow
@pytest.mark.parametrize("name", SURROUNDINGS)
def test_a_spectrum_round_trips(name, tmp_path):
    options = {"wavelength": [1600, 1700], "unit": "nm", "direction": "-z", "tol": 1e-2}
    spectrum = rse.scatter(replace(DISK, eps=6 + 0.2j), **options, **SURROUNDINGS[name])
    loaded = saved_twice(spectrum, tmp_path)
    assert repr(loaded) == repr(spectrum)
    np.testing.assert_equal(vars(loaded.cross_sections()), vars(spectrum.cross_sections()))
    assert_same(loaded.up_and_down(), spectrum.up_and_down())
    assert_same(loaded[1].field(POINTS), spectrum[1].field(POINTS))


def test_a_material_that_many_layers_share_is_stored_once():
    layers = [(rse.material("Au/Johnson"), 1 + i) for i in range(20)] + [(2 + 1j, 5)]
    stack = rse.Layers(layers * 40, below=GOLD)
    text = json.dumps(records.to_json(surroundings.substrate_to_json(stack), []))
    assert text.count("Au/Johnson") == 1
    assert (
        surroundings.substrate_from_json(records.from_json(object, json.loads(text), [])) == stack
    )


def test_the_samples_of_format_8_keep_their_surroundings():
    layers = (
        "0.1 µm of SiO2/Malitson on 0.02 µm of eps = 4+0.1j (n = 2.0002+0.024998j) on Au/Johnson"
    )
    sentence = f"The medium is H2O/Hale, and the substrate is {layers}. The loss of the medium is"
    assert f"{sentence} included" in repr(rse.load(SAMPLES / "modes_layers_v8.h5"))
    assert f"{sentence} neglected" in repr(rse.load(SAMPLES / "scattering_substrate_v8.h5"))


@pytest.mark.parametrize("medium", [WATER, (1.33 + 1e-3j) ** 2], ids=["measured", "constant"])
def test_a_tmatrix_file_has_the_medium_without_its_neglected_loss(medium, tmp_path):
    wavelength = [1000, 1450]
    shell = [rse.Sphere(radius=40, eps=4), rse.Sphere(radius=20, eps=medium)]
    spectrum = rse.scatter(shell, wavelength=wavelength, unit="nm", medium=medium, tol=1e-2)
    spectrum.save(path := tmp_path / "shell.tmat.h5")
    index = WATER.eps(wavelength=wavelength, unit="nm") ** 0.5 if medium is WATER else 1.33
    with h5py.File(path) as file:
        for group in ("embedding", "scatterer_1/material"):
            stored = file[f"{group}/relative_permittivity"][()]
            assert stored == pytest.approx(index.real**2, rel=1e-12)
    assert np.array_equal(rse.load(path).tmatrix, spectrum.tmatrix)
