"""A place in the spectrum, and a direction, can be named in every usual way."""

import numpy as np
import pytest

import rse

EV_NM = 1239.841984  # hc, from CODATA
BALL = rse.Sphere(radius=100, eps=16)


def test_solve_takes_a_range_of_energies():
    modes = rse.solve(BALL, energy=(1.4, 1.6), unit="nm")
    assert modes.k == pytest.approx([0.007538 - 0.000240j], rel=1e-4)  # the Mie root


def test_scatter_takes_energies():
    spectrum = rse.scatter(BALL, energy=[2, 1.5], unit="nm")
    assert spectrum.wavelength == pytest.approx([EV_NM / 2, EV_NM / 1.5], rel=1e-8)


@pytest.mark.parametrize("function", [rse.solve, rse.scatter])
def test_an_energy_needs_a_unit_and_excludes_the_others(function):
    with pytest.raises(ValueError, match="an energy needs the unit of length"):
        function(BALL, energy=(1.4, 1.6))
    with pytest.raises(ValueError, match="not both wavelength and energy"):
        function(BALL, energy=(1.4, 1.6), wavelength=(700, 900), unit="nm")


def test_points_makes_a_pair_a_range():
    assert rse.scatter(BALL, wavelength=(700, 900)).wavelength == pytest.approx([700, 900])
    spectrum = rse.scatter(BALL, wavelength=(900, 700), points=3)
    assert spectrum.wavelength == pytest.approx([900, 800, 700])
    spectrum = rse.scatter(BALL, energy=np.array([1, 2]), points=3, unit="nm")
    assert EV_NM / spectrum.wavelength == pytest.approx([1, 1.5, 2])


@pytest.mark.parametrize(
    ("wavelength", "points", "error", "message"),
    [
        (700, 5, ValueError, "two different ends"),
        ((700, 700), 5, ValueError, "two different ends"),
        ((700, 800, 900), 5, ValueError, "leave out points"),
        ((700, 900), 1, ValueError, "points must be a whole number, 2 or more"),
        ((700, 900), 2.5, ValueError, "points must be a whole number"),
        ((700, 900), True, TypeError, "points must be a number"),
        ((700, 900), 1e15, MemoryError, "points"),
    ],
)
def test_a_bad_range_is_refused(wavelength, points, error, message):
    with pytest.raises(error, match=message):
        rse.scatter(BALL, wavelength=wavelength, points=points)
