"""Test how printed results, datasets, pictures and sweeps treat layers and dispersive media."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np
import pytest
from matplotlib.figure import Figure

import rse
from rse_solver.materials import substrates
from rse_solver.model import placement
from rse_solver.plotting.fields import FieldSection
from rse_solver.results import summaries
from rse_solver.support import tasks

GOLD, SILICA, WATER = map(rse.material, ("Au/Johnson", "SiO2/Malitson", "H2O/Hale"))
DRUDE = rse.Dispersive(9.5, [rse.Drude(9, 0.07, "eV")])
BALL = rse.Sphere(radius=40, center=(0, 0, 40), eps=16)
DISK = rse.Cylinder(radius=300, height=240, center=(0, 0, 120), eps=12.25)
SWEEP = {"wavelength": (1300, 1750), "unit": "nm", "m": 1, "tol": 1e-2}


def ball_on(substrate, unit="nm"):
    return placement.centred((BALL,), 1.0, unit, substrates.checked_substrate(substrate))


@pytest.mark.parametrize(
    ("substrate", "words", "attribute"),
    [
        (GOLD, "is Au/Johnson", "Au/Johnson"),
        (DRUDE, "is a Drude-Lorentz model", "a Drude-Lorentz model"),
        (8 + 6j, "has eps = 8+6j (n = 3+1j)", "8+6j"),
        (-4, "has eps = -4 (n = 0+2j)", -4),
        (rse.Layers([(SILICA, 5)], "pec"), "is 5 nm of SiO2/Malitson on a perfect conductor", None),
        (rse.Layers([(4, 80)], 1), "is 80 nm of eps = 4 (n = 2) with the medium below it", None),
        (
            rse.Layers([(SILICA, 2), (GOLD, 1)] * 500, GOLD),
            "is a stack of 1000 layers of SiO2/Malitson and Au/Johnson, 1500 nm thick in total, "
            "on Au/Johnson",
            None,
        ),
        (
            rse.Layers([(2 + i, 1) for i in range(1000)], GOLD),
            "is a stack of 1000 layers of 1000 materials, 1000 nm thick in total, on Au/Johnson",
            None,
        ),
    ],
)
def test_the_substrate_is_described(substrate, words, attribute):
    resonator = ball_on(substrate)
    sentence = summaries.describe_surroundings(resonator)
    assert sentence == f"The medium has eps = 1 (n = 1), and the substrate {words}."
    expected = attribute or words.removeprefix("is ")
    assert summaries.dataset_attributes(resonator) == {"medium": 1, "substrate": expected}


def test_a_spectrum_states_the_neglected_loss_of_the_medium():
    spectrum = rse.scatter(BALL, wavelength=[1000, 1400], unit="nm", medium=WATER, tol=1e-2)
    # Hale and Querry list Im n = 2.89e-6 at 1000 nm, and 1.38e-4 at 1400 nm.
    neglected = "The loss of the medium is neglected (Im n up to 1.4e-4)."
    assert repr(spectrum).endswith(f"The medium is H2O/Hale. {neglected}")
    assert "up to 2.9e-6" in repr(spectrum[0])
    assert spectrum.to_xarray().attrs["medium_loss"] == neglected
    assert "loss" not in repr(rse.scatter(BALL, wavelength=900, unit="nm", medium=SILICA, tol=1e-2))


@pytest.mark.slow
def test_modes_state_that_the_loss_of_the_medium_is_included():
    ball = rse.Sphere(radius=100, eps=25)
    modes = rse.solve(ball, wavelength=(900, 1200), medium=2 + 0.1j, tol=1e-2)
    assert "eps = 2+0.1j (n = 1.4147+0.035344j). The loss of the medium is included" in repr(modes)


def picture(body, **options):
    """Return the legend's labels, the z range of each band, and the lowest z of a picture."""
    ax = body.plot(Figure().subplots(), unit="nm", **options)
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    bands = sorted((band.get_y(), band.get_y() + band.get_height()) for band in ax.patches)
    return labels[1:], bands, ax.get_ylim()[0]


def test_a_picture_shows_the_layers():
    labels, bands, lowest = picture(DISK, substrate=rse.Layers([(SILICA, 1000)], GOLD))
    assert labels == ["layer, 1000 nm thick, ε: SiO2/Malitson", "substrate, ε: Au/Johnson"]
    assert lowest < -1000
    np.testing.assert_allclose(bands, [(lowest, -1000), (-1000, 0)])


def test_a_picture_of_a_deep_stack_keeps_the_body_large():
    labels, _, lowest = picture(BALL, substrate=rse.Layers([(2, 90), (5, 60)] * 20, "pec"))
    assert labels == ["20 layers, ε: 2", "20 layers, ε: 5", "ground plane"]
    assert -200 < lowest < -150
    labels, _, _ = picture(BALL, substrate=rse.Layers([(2 + i, 90) for i in range(30)], 2.25))
    assert labels[-2:] == ["24 other layers", "substrate, ε: 2.25"]


def test_a_picture_leaves_the_medium_blank():
    membrane = rse.Layers([(WATER, 10), (4, 20)], below=WATER)
    labels, bands, _ = picture(BALL, substrate=membrane, medium=WATER)
    assert (labels, bands) == (["layer, 20 nm thick, ε: 4"], [(-30, -10)])


def test_a_field_plot_resolves_thin_layers_and_leaves_out_deep_ones():
    resonator = ball_on(rse.Layers([(2, 0.1), (3, 49.9), (4, 5000)], 9))
    section = FieldSection.checked(resonator, "xz", 0, "abs")
    z = section.points()[:, 0, 2]
    assert np.any((z > -0.1) & (z < 0))
    assert (z.min(), z.max()) == pytest.approx((-60, 90))
    ax = section.draw(np.ones(section.points().shape), title="", unit="nm", ax=Figure().subplots())
    assert [line.get_ydata()[0] for line in ax.lines] == pytest.approx([0, -0.1, -50])
    assert FieldSection.checked(resonator, "xy", 0, "abs").points().shape == (120, 120, 3)


@pytest.mark.slow
def test_modes_and_spectra_draw_the_interfaces():
    options = {"substrate": rse.Layers([(4, 80)], below=1), "tol": 1e-2}
    modes = rse.solve(DISK, wavelength=(1800, 2200), m=0, **options)
    spectrum = rse.scatter(replace(DISK, eps=4), wavelength=3000, direction="-z", **options)
    for result in (modes, spectrum):
        ax = result.plot_field(ax=Figure().subplots())
        assert [line.get_ydata()[0] for line in ax.lines] == [0, -80]


@pytest.mark.slow
def test_a_sweep_on_layers_is_the_same_in_a_process_pool_and_from_a_file(tmp_path):
    options = SWEEP | {"substrate": rse.Layers([(SILICA, 100)], GOLD), "medium": WATER}
    serial = rse.sweep(DISK, "radius", [300, 305], **options)
    assert serial.k.size and serial.k.count(axis=0).max() == 2
    assert serial.modes[0].k == pytest.approx(rse.solve(DISK, **options).k, rel=1e-9)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        pooled = rse.sweep(DISK, "radius", [300, 305], executor=pool, **options)
    pooled.save(tmp_path / "sweep.h5")
    loaded = rse.load(tmp_path / "sweep.h5")
    assert loaded.k.filled(0) == pytest.approx(serial.k.filled(0), rel=1e-9)
    point = (100, 0, -50)
    assert loaded.modes[1].field(point) == pytest.approx(pooled.modes[1].field(point), rel=1e-10)
    assert loaded.to_xarray().attrs == {
        "medium": "H2O/Hale",
        "substrate": "100 nm of SiO2/Malitson on Au/Johnson",
        "medium_loss": "The loss of the medium is included exactly.",
    }


def test_a_sweep_in_a_dispersive_medium_may_find_no_mode():
    metal = rse.Sphere(radius=20, eps=DRUDE)
    result = rse.sweep(metal, "radius", [20], wavelength=(1400, 1500), unit="nm", medium=WATER)
    assert not result.k.size


@pytest.mark.slow
def test_the_cache_of_a_sweep_tells_surroundings_apart(tmp_path, monkeypatch):
    monkeypatch.setenv("RSE_CACHE", str(tmp_path))
    cases = [
        {"substrate": rse.Layers([(2.1, 100)], GOLD)},
        {"substrate": rse.Layers([(2.1, 101)], GOLD)},
        {"substrate": rse.Layers([(2.1, 100)], rse.material("Ag/Johnson"))},
        {"medium": WATER},
        {"medium": SILICA},
        {"medium": 1.77 + 0.01j},
        {"medium": 1.77 + 0.02j},
    ]

    def wave_numbers():
        return [rse.sweep(DISK, "radius", [300], **SWEEP, **case).k[0, 0] for case in cases]

    computed = wave_numbers()
    assert len(set(computed)) == len(cases)
    monkeypatch.setattr(tasks, "_perform", None)
    assert wave_numbers() == computed
