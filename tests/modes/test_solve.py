"""Test `solve` on dielectric bodies, against exact roots and finite elements."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import rse
from benchmarks.accuracy.off_centre import solve_about_origin
from benchmarks.bodies.dielectrics import BODIES, COATED, CUBE, CYLINDER, QUARTER
from rse_solver.modes import search
from rse_solver.refinement import loop
from rse_solver.support import tasks
from tests.helpers.references import paired, read, wave_numbers

pytestmark = pytest.mark.filterwarnings("error")


def check(modes, k, tol=1e-4, uncertain=0.0):
    """Check that all modes are found, within tol, and with valid error estimates.

    Return the ratios of the true errors to the estimated errors.
    """
    modes = paired(modes, k)
    true = np.maximum(abs(modes.k - k) - uncertain, 0)
    assert np.all(true < tol * abs(k))
    assert np.all(modes.error <= tol * abs(k))
    assert np.all(true < 1.5 * modes.error)
    q = k.real / (-2 * k.imag)
    assert np.all(abs(modes.q - q) < 200 * tol * q)
    assert np.all(abs(modes.q - q) < 1.5 * modes.q_error + uncertain * q / abs(k.imag))
    return true / modes.error


@pytest.mark.slow
def test_every_body_of_revolution_matches_finite_elements():
    ratios = []
    for name, body in BODIES.items():
        listed = read(name)["modes"]
        for m in (0, 1, 2)[: 2 if "eps" in name else 3]:
            # The lists are complete up to the first end of a block, down to Im k = -0.6 or Q = 3.
            ends = {(x["parity"], x["polarisation"]): x["re"] for x in listed if x["m"] == m}
            high = read(name).get("k_range", [0, 1.0005 * min(*ends.values(), 5)])[1]
            low, k = 0.1 * high, wave_numbers(name, m=m)
            k = k[(k.real < high) & (k.real > -10 * k.imag)]
            ratios.extend(check(rse.solve(body, k=(low, high), m=m), k))
    assert len(ratios) > 200
    assert np.mean(np.less(ratios, 1)) >= 0.99
    assert np.median(ratios) > 1 / 30


@pytest.mark.slow
@pytest.mark.parametrize(("name", "m", "high"), [("cylinder_eps9", 7, 6.3), ("high_q", 12, 7.9)])
def test_narrow_lines_have_the_right_width(name, m, high):
    k = wave_numbers(name, m=m, parity="+")
    modes = rse.solve(CYLINDER, k=(4, high), m=m, parity=1, min_q=1e4)
    check(modes, k[k.real < high])
    assert modes.k.imag == pytest.approx(k[k.real < high].imag, rel=5e-3, abs=0)


def test_a_small_tolerance_is_met():
    k = wave_numbers("cylinder_eps9", m=1, parity="+")
    check(rse.solve(CYLINDER, k=(1, 6), m=1, parity=1, min_q=3, tol=1e-5), k[k.real < 6], 1e-5)


@pytest.mark.parametrize(
    ("case", "body"),
    [
        ("eps9", rse.Sphere(radius=1, eps=9)),
        ("lossy", rse.Sphere(radius=1, eps=9 + 0.5j, center=(3, 2, 1))),
        ("coated", COATED),
    ],
)
def test_spheres_have_their_exact_roots(case, body):
    modes, k = rse.solve(body, k=(0.1, 4), min_q=3), wave_numbers("spheres", case)
    check(modes, k, uncertain=1e-13)
    assert modes.degeneracy.sum() == wave_numbers("spheres", case, repeat=True).size


@pytest.mark.slow
@pytest.mark.parametrize(
    ("center", "high", "tol"), [((0, 0, 0.3), 2.5, 1e-4), ((0.1, 0.06, -0.08), 1.55, 1e-3)]
)
def test_a_sphere_off_the_basis_centre_has_all_its_degenerate_modes(center, high, tol):
    modes = solve_about_origin(
        rse.Sphere(radius=1, eps=9, center=center), (0.5, high), min_q=3, tol=tol
    )
    k = wave_numbers("spheres", "eps9", repeat=True)
    check(modes[np.repeat(range(len(modes)), modes.degeneracy)], k[k.real < high], tol)


def test_the_cube_matches_finite_elements():
    k = wave_numbers("cube", repeat=True)
    check(rse.solve(CUBE, k=(1, 3), min_q=3), k, uncertain=2.4e-5)


@pytest.mark.slow
def test_the_quarter_sphere_matches_finite_elements():
    k = wave_numbers("quarter_sphere")
    check(rse.solve(QUARTER, k=(4.86, 5.07), min_q=100), k, uncertain=1.1e-5)


@pytest.mark.slow
def test_a_spheroid_along_x_matches_finite_elements():
    modes = rse.solve(rse.Ellipsoid(size=(2, 1.2, 1.2), eps=6), k=(1, 3), min_q=3.2)
    k = np.concatenate([wave_numbers("prolate", m=m) for m in (0, 1, 1, 2, 2)])
    check(modes, k[(k.real < 3) & (k.real > -6.4 * k.imag)])


@pytest.mark.slow
def test_lossy_boxes_equal_the_box_that_they_make():
    whole = rse.Box(size=(1, 0.8, 0.6), eps=9 + 1j)
    parts = [replace(whole, size=(0.7, 0.8, 0.6), center=(x, 0, 0)) for x in (-0.15, 0.15)]
    a, b = (rse.solve(body, k=(2, 2.6), min_q=3, tol=1e-3) for body in (whole, parts))
    assert len(a) == len(b) > 0
    assert np.all(abs(a.k - b.k) < a.error + b.error)


@pytest.mark.slow
def test_a_long_drill_and_hidden_bodies_change_nothing():
    drilled = [
        rse.Box(size=(1e6, 1e6, 1e6), eps=1),
        rse.Sphere(radius=0.1, center=(0.7, 0, 0), eps=30),
        replace(BODIES["ring"], inner_radius=0),
        rse.Cylinder(radius=0.4, height=1e6, eps=1),
    ]
    check(rse.solve(drilled, k=(1, 2), m=0), wave_numbers("ring", m=0)[:1])


@pytest.mark.slow
def test_a_dimple_on_the_axis_in_either_direction():
    outline = [(0, -0.1), (1, -0.5), (1, 0.5), (0, 0.3)]
    a, b = (
        rse.solve(rse.Revolved(outline=p, eps=12), k=(0.8, 1.6)) for p in (outline, outline[::-1])
    )
    assert len(a) >= 3
    assert a.k == pytest.approx(b.k, rel=1e-6)


def test_all_m_are_found_in_the_microwave_resonator():
    modes = rse.solve(BODIES["microwave"], frequency=(4e9, 8e9), unit="mm")
    published = read("published")["microwave"]
    m, frequency, q = (
        [mode[key] for mode in published["modes"]] for key in ("m", "frequency_hz", "q")
    )
    assert modes.m.tolist() == m
    assert modes.frequency == pytest.approx(frequency, rel=published["tolerance"])
    assert modes.q == pytest.approx(q, rel=published["q_tolerance"])


@pytest.mark.slow
def test_scale_position_and_medium():
    plain = rse.solve(CYLINDER, k=(1, 3), m=1)
    size, n = 1e-7, 1.5
    body = rse.Cylinder(
        radius=size * 0.5**0.5, height=size * 2**0.5, eps=9 * n * n, center=(3e-6, 0, -1e-5)
    )
    wavelengths = 2 * np.pi * size * n / np.array([3, 1])
    moved = rse.solve(body, wavelength=wavelengths, medium=n * n, m=1)
    assert moved.k * size * n == pytest.approx(plain.k, rel=1e-7)
    assert np.array_equal(moved.parity, plain.parity)
    assert np.array_equal(rse.solve(CYLINDER, k=(1, 3), m=1).k, plain.k)


@pytest.mark.usefixtures("slow_bases")
def test_falling_short_of_tol_warns_and_keeps_valid_error_estimates():
    with pytest.warns(rse.AccuracyWarning, match="max_seconds"):
        modes = rse.solve(CYLINDER, k=(1, 3), m=1, parity=1, tol=1e-9, max_seconds=450)
    assert np.all(modes.error > 1e-9 * abs(modes.k))
    k = wave_numbers("cylinder_eps9", m=1, parity="+")
    check(modes, k[(k.real < 3) & (k.real > -10 * k.imag)], tol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("pool", [False, True])
def test_a_lack_of_memory_loses_no_work(pool, monkeypatch):
    monkeypatch.setenv("RSE_MEMORY_GB", "0.012")
    options = {"k": (1, 3), "m": 1, "parity": 1, "tol": 1e-8}
    with ThreadPoolExecutor(1) as executor, pytest.warns(rse.AccuracyWarning, match="memory"):
        modes = rse.solve(CYLINDER, executor=executor if pool else None, **options)
        swept = rse.sweep(CYLINDER, "eps", [9], executor=executor if pool else None, **options)
    assert np.array_equal(swept.modes[0].k, modes.k)


def test_memory_that_runs_out_unforeseen_loses_no_work(monkeypatch):
    timed, calls = tasks.run_timed, iter(range(99))

    def failing(*arguments, **options):
        if next(calls) == 3:
            raise MemoryError
        return timed(*arguments, **options)

    monkeypatch.setattr(tasks, "run_timed", failing)
    with pytest.warns(rse.AccuracyWarning, match="ran out of memory"):
        assert len(rse.solve(CYLINDER, k=(1, 3), m=1, parity=1, tol=1e-8))


def test_a_refusal_gives_the_estimate_and_the_remedies():
    with pytest.raises(ValueError, match=r"about [\d.]+ s.*one m, or raise max_seconds"):
        rse.solve(CYLINDER, k=(1, 12), max_seconds=2)


def test_a_mode_that_min_q_hides_is_named():
    ball = rse.Sphere(radius=1, eps=4)
    assert "at k = 1.14 " in rse.solve(ball, k=(0.9, 1.3)).note
    assert rse.solve(ball, k=(0.9, 1.3), min_q=0.8).k == pytest.approx(
        1.136218 - 0.630634j, rel=1e-4
    )


@pytest.mark.slow
def test_the_small_basis_grows_if_its_modes_move_too_far(monkeypatch):
    start, cut_offs = loop.start, []

    def recording(*arguments, **options):
        (block,) = start(*arguments, **options)
        cut_offs.append(block.bases.kmax_small)
        return [block]

    monkeypatch.setattr(loop, "start", recording)
    rse.solve(CYLINDER, k=(1, 3), m=1, parity=1)
    (usual,) = cut_offs
    monkeypatch.setattr(search, "MAX_DRIFT", 1e-3)
    rse.solve(CYLINDER, k=(1, 3), m=1, parity=1)
    assert cut_offs[-1] > usual


@pytest.mark.parametrize(
    ("body", "options", "reason"),
    [
        (CYLINDER, {"k": (0.01, 0.1)}, "unit of length"),
        (CYLINDER, {"k": (1, 2), "min_q": 1e4}, "lower min_q"),
        (CYLINDER, {"k": (1, 2), "m": 40}, "another m"),
        (CYLINDER, {"k": (1, 2), "medium": 9}, "surroundings"),
    ],
)
def test_an_empty_result_says_why(body, options, reason):
    modes = rse.solve(body, **options)
    assert len(modes) == modes.q.size == modes.m.size == 0
    assert reason in repr(modes)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "none is given"),
        ({"k": (2, 2)}, "empty"),
        ({"k": (3, 2)}, "reversed"),
        ({"k": 3}, "2 numbers"),
        ({"k": (1, 2), "wavelength": (1, 2)}, "both k and wavelength"),
        ({"wavelength": (0, 2)}, "wavelength must be positive"),
        ({"frequency": (1e9, 2e9)}, "unit"),
        ({"k": (1, 2), "unit": "furlong"}, "unit"),
        ({"k": (1, 2), "tol": 0}, "tol"),
        ({"k": (1, 2), "medium": 1 - 1j}, "medium"),
        ({"k": (1, 2), "medium": 1e-12}, "medium"),
        ({"k": (1, 2), "min_q": -1}, "min_q"),
        ({"k": (1, 2), "min_q": 1e-3}, "min_q"),
        ({"k": (1, 2), "tol": 1e-12}, "tol"),
        ({"k": (1, 300)}, "wavelengths across"),
        ({"k": (1, 1e12)}, "wavelengths across"),
    ],
)
def test_bad_input_is_refused(options, cause):
    with pytest.raises((MemoryError, TypeError, ValueError), match=cause):
        rse.solve(CYLINDER, **options)
