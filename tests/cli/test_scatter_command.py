"""Test the options, the output and the error messages of the command `rse scatter`."""

import csv

import pytest

from rse.cli import main

BALL = "scatter sphere --radius 100 --eps 16 --unit nm"


def test_a_range_of_energies_adds_a_last_column(tmp_path):
    path = tmp_path / "spectrum.csv"
    assert main([*f"{BALL} --energy 2 1 --points 3 --csv".split(), str(path)]) == 0
    header, *rows = csv.reader(path.read_text().splitlines())
    assert header[:3] == ["k_per_nm", "wavelength_nm", "frequency_hz"]
    assert header[-2:] == ["error", "energy_ev"]
    assert [row[-1] for row in rows] == ["2.0", "1.5", "1.0"]


@pytest.mark.slow
@pytest.mark.parametrize("options", ["700 900 --points 1", "700 700"])
def test_a_single_wavelength(options, capsys):
    assert main(f"{BALL} --wavelength {options}".split()) == 0
    _, row, caption = capsys.readouterr().out.splitlines()
    assert row.split()[2] == "700"
    assert caption == "Averaged over all orientations. The medium has eps = 1 (n = 1)."


@pytest.mark.slow
def test_directions_may_be_signed_axes(capsys):
    outputs = set()
    for light in (
        "--direction 0 0 -1 --polarization -1 0 0",
        "--direction -z --polarization -x",
        "--polarization -X --direction=-z",
        "--direction −z --polarization -x",
    ):
        assert main(f"{BALL} {light} --wavelength 800 800".split()) == 0
        outputs.add(capsys.readouterr().out)
    assert len(outputs) == 1
    assert "along (0, 0, -1), polarised along (-1, 0, 0)" in outputs.pop()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--direction 0 0 1j", "--direction must be real"),
        ("--direction 1+i 0 -i", "--direction must be real"),
        ("--direction 0 0 0", "must not be zero"),
        ("--direction down", "one axis, such as x or -z, or three numbers"),
        ("--direction 1", "three numbers"),
        ("--direction x y", "three numbers"),
        ("--direction 0 0 z", "three numbers"),
        ("--direction 0 0 nan", "three numbers"),
        ("--direction z --polarization 0 1 1j", "perpendicular"),
        ("--polarization x", "needs --direction"),
        ("--substrate pec --direction +z", "such as -z"),
        ("--substrate 2+1j --direction z", "absorbing half space"),
        ("--points 0", "--points must be a whole number"),
    ],
)
def test_bad_input_gives_a_one_line_message(options, cause, capsys):
    assert main(f"{BALL} --wavelength 700 900 {options}".split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
