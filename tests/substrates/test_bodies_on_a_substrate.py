"""Test modes and spectra on a substrate against finite elements and against exact identities."""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import rse
from benchmarks.bodies.dielectrics import STANDING_BOX
from benchmarks.bodies.materials import GLASS, GOLD
from benchmarks.bodies.substrates import STANDING
from rse.cli import main
from rse_solver.linalg.quadrature import gauss
from rse_solver.model import placement
from tests.helpers.marks import slow_except
from tests.helpers.references import paired, read, wave_numbers, worst

DISK = rse.Cylinder(radius=1, height=0.8, center=(0, 0, 0.4), eps=12.25)
BAND = {"k": (0.8, 1.5), "tol": 1e-3}
CONE = rse.Cone(radius=1, top_radius=0.6, height=0.8, center=(0.3, -0.2, 0.4), eps=6 + 0.3j)
POINTS = np.array([(0.5, 0.2, 0.4), (1.5, 0.3, 0.2), (0.2, 0.4, 1.3), (0.4, 0.1, -0.3), (4, 1, -2)])
DOWN = (0, 0, -1)


def aligned(field, like):
    """Return the field with the sign that matches `like`, since a mode's sign is arbitrary."""
    return field * np.sign(np.sum(field * like.conj(), axis=(1, 2)).real)[:, None, None]


def differs(ours, true):
    return abs(ours - true).max() / abs(true).max()


@pytest.fixture(scope="module")
def on_glass():
    return rse.solve(DISK, **BAND, substrate=GLASS)


@pytest.fixture(scope="module")
def cone_spectrum():
    return rse.scatter(CONE, k=[0.7, 1.1], substrate=3, medium=1.2)


@pytest.mark.parametrize(
    ("name", "m"),
    slow_except(
        [
            ("disk_on_glass", 0),
            ("disk_on_glass", 1),
            ("disk_on_sapphire", 2),
            ("metal_disk_on_glass", 1),
            ("sphere_on_glass", 1),
            ("cone_on_silicon", 2),
            ("pillar_on_metal", 0),
            ("crystal_on_glass", 2),
            ("graded_on_glass", 2),
            ("stack_under_oil", 2),
            ("gold_above_glass", 2),
            ("rounded_on_glass", 2),
        ],
        ("disk_on_glass", 0),
        ("sphere_on_glass", 1),
    ),
)
def test_every_finite_element_mode_is_found(name, m):
    device = STANDING[name]
    true = wave_numbers(name, m=m)
    modes = paired(rse.solve(device.for_rse(), m=m, **device.options), true)
    assert worst(modes, true) < 1e-4
    assert np.all(abs(modes.k - true) < modes.error)


@pytest.mark.slow
def test_a_box_against_finite_elements():
    true = wave_numbers("box_on_glass")
    modes = rse.solve(STANDING_BOX, k=(1, 2.3), min_q=4, substrate=GLASS, tol=1e-3)
    true = true[true.real < 2.3]
    assert worst(paired(modes, true), true) < 3e-4


@pytest.mark.slow
def test_a_narrow_line_has_the_width_of_the_finite_elements():
    device = STANDING["gallery_on_glass"]
    (true,) = wave_numbers("gallery_on_glass", m=8)
    (mode,) = rse.solve(device.for_rse(), m=8, **device.options, tol=1e-3)
    assert mode.q > 1000
    assert mode.k.imag == pytest.approx(true.imag, rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["disk_on_sapphire", "metal_disk_on_glass", "pillar_on_metal"])
def test_cross_sections_against_finite_elements(name):
    device = STANDING[name]
    listed = read(name)["lit_from_above"][-3:]
    wavelength = [row["wavelength"] for row in listed]
    result = rse.scatter(device.for_rse(), wavelength=wavelength, **device.surroundings)
    for key in ("extinction", "absorption"):
        ours = getattr(result.cross_sections(DOWN, "x"), key)
        assert ours == pytest.approx([row[key] for row in listed], rel=1e-3, abs=1e-6)


@pytest.mark.slow
def test_oblique_light_against_finite_elements():
    device = STANDING["disk_on_glass"]
    cases = read("disk_on_glass")["oblique"]
    result = rse.scatter(device.for_rse(), wavelength=cases[0]["wavelength"], **device.surroundings)
    for case in cases:
        ours = result.cross_sections(case["direction"], case["polarization"]).extinction
        assert ours == pytest.approx(case["extinction"], rel=1e-3)
    case = cases[-1]  # totally reflected
    true = np.array(case["field"]["re"]) + 1j * np.array(case["field"]["im"])
    (field,) = result.field(device.probes, case["direction"], case["polarization"])
    assert np.all(np.linalg.norm(field - true, axis=1) < 5e-3 * np.linalg.norm(true, axis=1))


@pytest.mark.slow
def test_a_substrate_like_the_medium_changes_nothing():
    options = {"k": (0.8, 1.3), "medium": 1.5, "min_q": 3, "m": 1}
    free, standing = (rse.solve(DISK, **options, substrate=eps) for eps in (None, 1.5))
    assert standing.k == pytest.approx(free.k, rel=1e-6)
    assert differs(aligned(standing.field(POINTS), free.field(POINTS)), free.field(POINTS)) < 1e-3

    light = (0.6, 0, 0.8), "y"
    free, standing = (rse.scatter(CONE, k=0.7, substrate=eps) for eps in (None, 1))
    assert standing.cross_sections(*light).extinction == pytest.approx(
        free.cross_sections(*light).extinction, rel=1e-6
    )
    assert differs(standing.far_field(POINTS, *light), free.far_field(POINTS, *light)) < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("half", "options"),
    [
        (DISK, {"k": (0.8, 1.5), "m": 1}),
        (rse.Sphere(radius=1, center=(0, 0, 1), eps=9), {"k": (0.9, 1.5), "m": 0}),
        (rse.Box(size=(1.6, 1.2, 0.6), center=(0, 0, 0.3), eps=16), {"k": (0.8, 1.2)}),
        (
            rse.Cylinder(radius=60, height=20, center=(0, 0, 14), eps=GOLD.for_rse()),
            {"wavelength": (640, 1400), "unit": "nm", "m": 1},
        ),
        (
            rse.Box(size=(1.6, 1.2, 0.6), center=(0, 0, 0.3), eps=(16, 14, 12 + 0.1j)),
            {"k": (0.9, 1.1)},
        ),
    ],
    ids=["disk", "sphere", "box", "metal", "anisotropic box"],
)
def test_a_ground_plane_gives_the_odd_modes_of_the_mirrored_body(half, options):
    image = replace(half, center=np.multiply(half.center, -1))
    grounded = rse.solve(half, **options, substrate="pec", tol=1e-3)
    whole = rse.solve([half, image], **options, parity=-1, tol=1e-3)
    assert len(grounded) == len(whole) > 0
    assert np.all(abs(grounded.k - whole.k) < grounded.error + whole.error)
    points = half.center[2] * np.array([(0.6, 0.3, 1), (1, 0.5, 3.5), (9, 1, 1), (1, 1, -1)])
    true = 2**0.5 * whole.field(points) * (points[:, 2:] > 0)  # half the volume holds the norm
    assert differs(aligned(grounded.field(points), true), true) < 2e-2


@pytest.mark.slow
def test_the_basis_sphere_may_lie_anywhere(on_glass, monkeypatch):
    monkeypatch.setattr(placement, "centred", placement.about_origin)
    mine = on_glass[on_glass.m == 1]
    other = rse.solve(DISK, **BAND, m=1, substrate=GLASS)
    assert np.all(abs(other.k - mine.k) < other.error + mine.error)
    assert differs(aligned(other.field(POINTS), mine.field(POINTS)), mine.field(POINTS)) < 1e-2


@pytest.mark.slow
def test_a_narrow_gap_closes_smoothly():
    k = [
        rse.solve(replace(DISK, center=(0, 0, 0.4 + gap)), k=(1.1, 1.2), m=0, substrate="pec").k
        for gap in (0, 1e-5, 1e-4)
    ]
    assert (k[2] - k[0]) / (k[1] - k[0]) == pytest.approx(10, rel=0.05)


def test_the_field_of_a_mode_obeys_the_boundary_conditions(on_glass):
    places = np.array([(1.6, 0.5, 0), (3, -2, 0), (12, 5, 0)])
    above, below = (on_glass.field(np.add(places, (0, 0, z))) for z in (0, -1e-9))
    assert differs(below * [1, 1, GLASS], above) < 2e-3


@pytest.mark.slow
def test_the_field_tends_to_the_far_field_at_a_large_distance(cone_spectrum):
    directions = np.array([(0.6, 0, 0.8), (0, 0.28, -0.96)])
    one = cone_spectrum[0]
    index = np.sqrt([1.2, 3])[:, None]
    nothing = rse.scatter(replace(CONE, eps=1.2), k=one.k, substrate=3, medium=1.2)
    scattered = one.field(400 * directions, DOWN, "x") - nothing.field(400 * directions, DOWN, "x")
    far = one.far_field(directions, DOWN, "x") * np.exp(400j * index * one.k) / 400
    assert differs(scattered, far) < 2e-2


@pytest.mark.slow
def test_reciprocity_between_light_from_above_and_below(cone_spectrum):
    falling, e = np.array([0.6, 0, -0.8]), np.array([0.8, 0.5, 0.6]) / 1.25**0.5
    rising, h = np.array([0, 0.8, 0.6]), np.array([1, 0.6, -0.8]) / 2**0.5  # totally reflected
    downwards = cone_spectrum.far_field(-rising, falling, e)[:, 0] @ h
    upwards = cone_spectrum.far_field(-falling, rising, h)[:, 0] @ e
    assert downwards == pytest.approx(upwards, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("direction", [(0.6, 0, -0.8), (0, 0.28, 0.96), (0.8, 0, 0.6)])
def test_extinction_is_the_work_of_the_field_without_the_body(cone_spectrum, direction):
    """The optical theorem gives the extinction from the specular and forward far fields."""
    x, y, z = direction
    e = np.cross(direction, (0, 0, 1)) / np.hypot(x, y)
    near, far = np.sqrt([3, 1.2] if z > 0 else [1.2, 3])
    onward = np.sign(z) * np.sqrt(far**2 - near**2 * (x * x + y * y) + 0j)
    r = (near * z - onward) / (near * z + onward)
    work = cone_spectrum.far_field((x, y, -z), direction, e)[:, 0] @ e * r.conj()
    if not onward.imag:
        transmitted = (near * x, near * y, onward.real)
        work += cone_spectrum.far_field(transmitted, direction, e)[:, 0] @ e * (1 + r)
    expected = 4 * np.pi * work.imag / (near * cone_spectrum.k)
    assert cone_spectrum.cross_sections(direction, e).extinction == pytest.approx(
        expected, rel=1e-3
    )


@pytest.mark.slow
def test_the_upward_and_downward_shares_are_integrals_of_the_far_field(cone_spectrum):
    cosine, weights = gauss(200)
    phi = np.arange(16) * np.pi / 8
    sine = np.sqrt(1 - cosine**2)[:, None]
    up = np.stack(np.broadcast_arrays(sine * np.cos(phi), sine * np.sin(phi), cosine[:, None]), -1)
    power = [
        index
        * np.sum(abs(cone_spectrum.far_field(up * side, DOWN, "x")) ** 2, axis=(2, 3))
        @ weights
        for side, index in ((1, 1), (-1, (3 / 1.2) ** 0.5))
    ]
    scattering = cone_spectrum.cross_sections(DOWN, "x").scattering
    shares = cone_spectrum.up_and_down(DOWN, "x")
    assert shares.T * scattering == pytest.approx(np.multiply(power, np.pi / 8), rel=1e-3)


@pytest.mark.slow
def test_most_light_goes_into_a_dense_substrate_and_none_into_a_ground_plane(on_glass):
    assert np.all(on_glass.up_and_down()[:, 1] > 0.5)
    assert np.all(rse.solve(DISK, **BAND, m=0, substrate="pec").up_and_down() == [1, 0])
    assert rse.solve(DISK, **BAND, m=1).up_and_down() == pytest.approx(0.5)


@pytest.mark.slow
def test_the_norm_gives_the_shift_by_a_thin_ring():
    """The formula δk / k = -∫ δeps E² tests the norm, and so also the mode volume."""
    options = {"k": (0.9, 1.05), "m": 0, "substrate": 4, "min_q": 2, "tol": 1e-5}
    mode = rse.solve(DISK, **options)
    ring = rse.Torus(major_radius=0.5, minor_radius=0.04, center=(0, 0, 0.4), eps=14.25)
    shift = rse.solve([DISK, ring], **options).k / mode.k - 1
    volume = mode.mode_volume((0.5, 0, 0.4), "y")
    assert shift == pytest.approx(-2 * np.pi**2 * 0.04**2 / (2 * 12.25 * volume), rel=3e-2)


@pytest.mark.slow
def test_results_are_saved_with_their_substrate(on_glass, cone_spectrum, tmp_path):
    on_glass.save(tmp_path / "modes.h5")
    assert rse.load(tmp_path / "modes.h5").field(POINTS) == pytest.approx(on_glass.field(POINTS))
    cone_spectrum.save(tmp_path / "spectrum.h5")
    loaded = rse.load(tmp_path / "spectrum.h5")
    assert loaded.to_pandas(DOWN).equals(cone_spectrum.to_pandas(DOWN))


@pytest.mark.slow
def test_a_sweep_lifts_a_disk_off_its_substrate():
    heights = [(0, 0, z) for z in (0.4, 0.45, 0.6)]
    lifted = rse.sweep(DISK, "center", heights, k=(0.9, 1.05), m=0, substrate=GLASS, tol=1e-3)
    assert lifted.q.shape == (3, 1)
    assert np.all(np.diff(lifted.q[:, 0]) > 0)


def test_a_metal_sphere_that_touches_the_substrate_has_a_continuum():
    ball = rse.Sphere(radius=40, center=(0, 0, 40), eps=GOLD.for_rse())
    modes = rse.solve(ball, wavelength=(400, 600), unit="nm", m=1, substrate=2.25, tol=1e-3)
    assert len(modes) == 1
    assert "point of contact" in modes.note


def test_a_field_is_refused_where_it_would_lose_its_digits(on_glass):
    with pytest.raises(ValueError, match="use far_field"):
        on_glass.field((0, 400, 500))


def test_a_pattern_does_not_depend_on_where_the_body_stands():
    mode = rse.solve(replace(DISK, center=(5, 0, 0.4)), k=(0.9, 1.05), m=0, substrate=GLASS)
    power = mode.plot_far_field().lines[0].get_ydata()
    assert power[:181] == pytest.approx(power[180::-1], abs=1e-9)
    plt.close("all")


def test_pictures_show_the_surface_of_the_substrate(on_glass):
    assert [*on_glass.plot_field(0).lines[0].get_ydata()] == [0, 0]
    assert len(on_glass.plot_far_field(0).lines) == 2
    plt.close("all")


@pytest.mark.slow
def test_both_commands_place_the_body_on_the_substrate(on_glass, tmp_path, capsys):
    shape = "cylinder --radius 1 --height 0.8 --eps 12.25 --substrate 2.1025"
    saved = tmp_path / "modes.h5"
    assert main([*f"solve {shape} --k 0.8 1.5 --tol 1e-3 --save".split(), str(saved)]) == 0
    assert rse.load(saved).k == pytest.approx(on_glass.k)
    scatter = f"scatter {shape} --rounding 0.2 --k 0.5 0.5"
    assert main(f"{scatter} --direction 0 0 -1".split()) == 0
    from_above = capsys.readouterr().out.splitlines()[-3:]
    assert main(scatter.split()) == 0
    assert capsys.readouterr().out.splitlines() == from_above


@pytest.mark.parametrize(
    ("body", "options", "cause"),
    [
        (replace(DISK, center=(2, 0, 0)), {}, r"0.4 below z = 0.*center=\(2, 0, 0.4\)"),
        ([DISK, replace(DISK, center=(3, 0, 0.1))], {}, r"every center.*\(0, 0, 0.7\)"),
        (replace(DISK, rotation=Rotation.from_euler("x", np.pi / 2)), {}, r"\(0, 0, 1\)"),
        (replace(DISK, center=(0, 0, 1e4)), {}, "lower the body"),
        (DISK, {"min_q": 0.1}, "raise min_q"),
        (DISK, {"substrate": 1e6}, "pec"),
        (DISK, {"substrate": np.inf}, "finite"),
        (DISK, {"substrate": "glass"}, "pec"),
        (DISK, {"substrate": (2, 2, 3)}, "cannot be anisotropic"),
        (DISK, {"substrate": GOLD.for_rse()}, "unit"),
        (DISK, {"parity": 1}, "mirror plane"),
    ],
)
def test_solve_refuses_by_name(body, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        rse.solve(body, **BAND | {"substrate": GLASS} | options)


@pytest.mark.slow
def test_what_has_no_meaning_on_a_substrate_is_refused(cone_spectrum, tmp_path):
    grounded = rse.scatter(CONE, k=0.1, substrate="pec", tol=1e-2)
    for ask, cause in (
        (lambda: cone_spectrum.tmatrix, "free-space T-matrix"),
        (lambda: cone_spectrum.save(tmp_path / "cone.tmat.h5"), "free-space T-matrix"),
        (lambda: cone_spectrum.cross_sections("x"), "along the substrate"),
        (lambda: grounded.cross_sections("z"), "below a ground plane"),
    ):
        with pytest.raises(ValueError, match=cause):
            ask()
    assert not list(tmp_path.iterdir())
