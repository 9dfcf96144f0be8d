"""Test the options `--medium`, `--substrate` and `--layer`."""

import argparse
import shlex

import pytest

import rse
from rse.cli import main
from rse_solver.cli import solve, surroundings_options

GOLD, SILICA, WATER = map(rse.material, ("Au/Johnson", "SiO2/Malitson", "H2O/Hale"))
DISK = "cylinder --radius 300 --height 240 --eps 12.25 --wavelength 1300 1700"


def run(line):
    try:
        return main(shlex.split(line))
    except SystemExit as exit_:
        return exit_.code


def surroundings(options):
    solve.configure(parser := argparse.ArgumentParser())
    return surroundings_options.build(parser.parse_args(shlex.split(f"{DISK} --unit nm {options}")))


@pytest.mark.parametrize(
    ("options", "medium", "substrate"),
    [
        ("--medium 1.77+0.01i", 1.77 + 0.01j, None),
        ("--substrate au/johnson --medium water/Hale", WATER, rse.Layers([], GOLD)),
        ("--substrate '−10 + 1i'", 1, rse.Layers([], -10 + 1j)),
        ("--layer 2 5 --layer 3 0 --substrate PEC", 1, rse.Layers([(2, 5)], "pec")),
        ("--layer SiO2/Malitson 1e3 --layer 4 2.5", 1, rse.Layers([(SILICA, 1e3), (4, 2.5)], 1)),
        ("--layer 4 80 --medium H2O/Hale", WATER, rse.Layers([(4, 80)], WATER)),
    ],
)
def test_the_options_give_the_surroundings(options, medium, substrate):
    assert surroundings(options) == (medium, substrate)


def test_files_and_pages_of_the_database_can_be_mixed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "2 % film.csv").write_text("wavelength,n,k\n1000,2,0\n2000,2,0\n")
    stack = surroundings("--layer '2 % film.csv' 9 --substrate Au/Johnson --material-unit nm")[1]
    assert stack == rse.Layers([(rse.read_material("2 % film.csv", "nm"), 9)], GOLD)


@pytest.mark.slow
def test_the_commands_agree_with_python(capsys, tmp_path):
    options = "--unit nm --tol 1e-2 --layer SiO2/Malitson 100 --layer -90+10i 20 --medium H2O/Hale"
    disk = rse.Cylinder(radius=300, height=240, center=(0, 0, 120), eps=12.25)
    membrane = rse.Layers([(SILICA, 100), (-90 + 10j, 20)], WATER)
    arguments = {"unit": "nm", "tol": 1e-2, "substrate": membrane, "medium": WATER}
    assert run(f"solve {DISK} {options} --m 1") == 0
    modes = rse.solve(disk, wavelength=(1300, 1700), m=1, **arguments)
    assert len(modes) and capsys.readouterr().out.rstrip() == repr(modes)
    path = tmp_path / "disk.h5"
    assert run(f"scatter {DISK} {options} --points 2 --save {path.as_posix()}") == 0
    assert "The loss of the medium is neglected" in capsys.readouterr().out
    expected = rse.scatter(disk, wavelength=[1300, 1700], **arguments).cross_sections().extinction
    assert rse.load(path).cross_sections().extinction == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--substrate Au/Johnson", "--substrate Au/Johnson needs the unit of length"),
        ("--substrate Au --unit nm", "--substrate: Au needs a page"),
        ("--substrate Au/Johnson --unit um", "Au/Johnson has data for"),
        ("--substrate Au/Johnson --unit nm --direction z", "no light comes from below"),
        ("--substrate 2,1", "decimal point"),
        ("--substrate 9/4", "no arithmetic"),
        ("--substrate nan", "finite number"),
        ("--substrate 0", "--substrate must not"),
        ("--substrate absent.csv --unit nm", "absent.csv"),
        ("--medium pec", "--medium cannot be a perfect conductor"),
        ("--medium -2", "medium must be"),
        ("--medium 2+1i", "absorbs too strongly"),
        ("--layer 2.1", "expected 2 arguments"),
        ("--layer 2.1 -5", "the thickness of --layer 2.1"),
        ("--layer 2.1 100nm", "no unit"),
        ("--layer 100 SiO2/Malitson --unit nm", "material first"),
        ("--layer 100 2+1i", "material first"),
        ("--layer pec 10", "use --substrate pec"),
        ("--layer 2 10 --save a.tmat.h5", "no free-space T-matrix"),
        ("--layer a.csv 10 --unit nm --csv a.csv", "replace the material"),
        ("--layer SiO2/Malitson 10 --unit nm --material-unit nm", "--material-unit needs"),
        pytest.param("--layer 2 1 " * 1001, "at most 1000 layers", id="1001 layers"),
    ],
)
def test_bad_input_names_the_cause(options, cause, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run(f"scatter {DISK} {options}") != 0
    assert cause in capsys.readouterr().err.splitlines()[-1]
