"""The nanodisk notebook's validation turns red on wrong physics, and follows its parameters.

That it is green at its defaults is tested by nbval.
"""

from dataclasses import replace

import matplotlib.pyplot as plt
import pytest
from test_validation import run  # noqa: F401 (run is a fixture)

import rse
from rse.compendium import data_folder
from rse.compendium.results import read
from rse.compendium.verdicts import ValidationError

NAME = "5_your_resonator"
SMALL = {"wavelengths": [1150.0, 1600.0], "aspects": [0.4, 0.44], "sweep_steps": 2}


@pytest.fixture
def notebook(run, monkeypatch):  # noqa: F811
    """Run it on short ranges, without writing figures."""
    monkeypatch.setattr("rse.compendium.style.save", lambda *arguments: None)
    return lambda **parameters: run(NAME, **SMALL | parameters)


def spoil(monkeypatch, owner, name, change):
    right = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a, **options: change(right(*a, **options)))


def shifted(sweep):
    return replace(sweep, modes=tuple(replace(modes, k=1.003 * modes.k) for modes in sweep.modes))


@pytest.mark.parametrize(
    ("owner", "name", "change", "check"),
    [
        (rse, "solve", lambda modes: replace(modes, k=1.001 * modes.k), "the wave numbers"),
        (rse, "solve", lambda modes: modes[1:], "the wave numbers"),
        (
            rse.Scattering,
            "cross_sections",
            lambda area: replace(area, absorption=0.01 * area.scattering),
            "optical theorem",
        ),
        (rse, "scatter", lambda result: replace(result, _parts=result._parts[:2]), "poles"),
        (rse, "sweep", shifted, "the sweep"),
        (rse.Modes, "field", lambda field: 1.03 * field, "the normalised field"),
        (rse.Modes, "purcell", lambda rate: 1.05 * rate, "Purcell"),
    ],
    ids=["shifted", "missing", "absorbing", "blocks dropped", "sweep", "field", "purcell"],
)
def test_a_wrong_result_turns_it_red(owner, name, change, check, notebook, monkeypatch, tmp_path):
    spoil(monkeypatch, owner, name, change)
    with pytest.raises(ValidationError, match=check):
        notebook()
    assert not list(tmp_path.glob("*.json"))


def outcomes(folder):
    return {row["check"]: row["outcome"] for row in read(folder / f"{NAME}.json")["checks"]}


def test_the_references_scale_with_size_and_medium(notebook, tmp_path):
    notebook(radius=200.0, height=160.0, eps=12.25 * 2.25, medium=2.25)
    assert set(outcomes(tmp_path).values()) == {"passed"}


def test_another_body_relabels_and_skips(notebook, tmp_path):
    notebook(eps=13 + 0.2j, medium=1.2)
    texts = [t.get_text() for n in plt.get_fignums() for t in plt.figure(n).findobj(plt.Text)]
    assert r"$\varepsilon=13+0.2i$ in a medium of 1.2" in texts
    assert "absorption, averaged" in texts
    assert outcomes(tmp_path)["the wave numbers against finite elements"].startswith("skipped")


@pytest.mark.parametrize(
    ("parameter", "value"),
    [
        ("radius", -1.0),
        ("eps", 12 - 1j),
        ("medium", 20.0),
        ("wavelengths", [2000.0, 1000.0]),
        ("dipole", [0.0]),
        ("dipole_axis", "r"),
        ("aspects", [0.0, 1.0]),
        ("sweep_parity", 0),
    ],
)
def test_bad_values_are_refused_by_name_before_computing(parameter, value, notebook, monkeypatch):
    monkeypatch.setattr(rse, "solve", None)
    with pytest.raises(ValueError, match=rf"\b{parameter}\b"):
        notebook(**{parameter: value})


def test_a_redraw_reads_the_spectrum_and_the_sweep(run, monkeypatch, tmp_path):  # noqa: F811
    for function in ("rse.scatter", "rse.sweep"):
        monkeypatch.setattr(function, None)
    run(NAME, redraw_from=str(data_folder() / "results"))
    assert read(tmp_path / f"{NAME}.json") == read(data_folder() / "results" / f"{NAME}.json")
    assert max(path.stat().st_size for path in tmp_path.iterdir()) < 1e6
