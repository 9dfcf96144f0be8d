"""Test dispersive and absorbing media against Mie's theory, and against constant media."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.optimize import newton
from scipy.special import hankel1, jv

import rse
from tests.helpers.marks import slow_except
from tests.helpers.mie import tangential_rate

pytestmark = pytest.mark.filterwarnings("error::rse.AccuracyWarning")

SPHERE = rse.Sphere(radius=200, eps=16)
SEARCH = {"wavelength": (760, 1800), "unit": "nm", "min_q": 3}
ELECTRONVOLTS_PER_K = 197.3269804
# Each medium is eps_inf + strength / (resonance² - E² - i damping E), with E in eV.
MEDIA = {
    "weak loss": (1.77 + 1e-4j, 0, 9, 0),
    "strong loss": (1.77 + 0.6j, 0, 9, 0),
    "dispersive": (1.2, 9, 3, 0),
    "dispersive and lossy": (1.2, 9, 3, 0.8),
}
POLYMER = rse.Dispersive(eps_inf=1.2, poles=[rse.Lorentz(strength=1, resonance=4, damping=0)])
POINTS = np.array([(30, 20, 60), (150, 40, 30), (60, -30, -40), (500, 100, 600)])


def medium(name):
    eps_inf, strength, resonance, damping = MEDIA[name]
    if not strength:
        return eps_inf
    pole = rse.Lorentz(strength=strength / resonance**2, resonance=resonance, damping=damping)
    return rse.Dispersive(eps_inf=eps_inf, poles=[pole])


def index(name, k):
    eps_inf, strength, resonance, damping = MEDIA[name]
    energy = k * ELECTRONVOLTS_PER_K
    return np.sqrt(eps_inf + strength / (resonance**2 - energy**2 - 1j * damping * energy))


def denominator(size, inner, outer, l, polarization):
    """Return the function of the size k R whose roots are the modes, for two refractive indices."""

    def riccati(function, x):
        value = function(l + 0.5, x)
        return value, function(l - 0.5, x) - l * value / x

    (j, dj), (h, dh) = riccati(jv, inner * size), riccati(hankel1, outer * size)
    return (inner / outer) ** (1 if polarization == "TE" else -1) * dj * h / dh - j


def mie_denominator(size, name, l, polarization, eps=SPHERE.eps):
    """Return the `denominator` of `SPHERE` in one of the `MEDIA`."""
    return denominator(size, eps**0.5, index(name, size / SPHERE.radius), l, polarization)


@cache
def mie_modes(name):
    """Return every k of the search, in order, by the secant method from a grid of guesses."""
    high, low = 2 * np.pi * SPHERE.radius / np.array(SEARCH["wavelength"])
    guesses = np.outer(np.linspace(low, high, 12), [1 - 0.01j, 1 - 0.12j]).ravel()
    found = []
    for channel in [(name, l, kind) for l in range(1, 7) for kind in ("TE", "TM")]:
        size = guesses
        with np.errstate(all="ignore"):
            for _ in range(25):
                value = mie_denominator(size, *channel)
                size = size - 1e-7 * value / (mie_denominator(size + 1e-7, *channel) - value)
            size = size[abs(mie_denominator(size, *channel)) < 1e-12]
        size = size[(low < size.real) & (size.real < high)]
        size = size[size.real > -2 * SEARCH["min_q"] * size.imag]
        found.extend(size[np.unique(size.round(7), return_index=True)[1]])
    return np.sort_complex(found) / SPHERE.radius


def differs(ours, true):
    return abs(ours - true).max() / abs(true).max()


def assert_matches_mie(modes, true):
    assert len(modes) == len(true)
    assert np.all(abs(modes.k - true) <= modes.error + 1e-9 * abs(true))
    true_q = true.real / (-2 * true.imag)
    assert np.all(abs(modes.q - true_q) <= modes.q_error + 1e-8 * true_q)


@pytest.mark.parametrize("name", slow_except(list(MEDIA), "weak loss", "strong loss"))
def test_a_sphere_has_the_modes_of_mie_theory(name):
    true = mie_modes(name)
    assert len(true) >= 5
    assert_matches_mie(rse.solve(SPHERE, **SEARCH, medium=medium(name)), true)


def test_the_strongly_absorbing_medium_has_modes_that_grow_and_that_decay_outwards():
    k = mie_modes("strong loss")
    assert (index("strong loss", k) * k).imag.max() > 0
    k = mie_modes("weak loss")
    assert (index("weak loss", k) * k).imag.min() < 0


@pytest.mark.slow
@pytest.mark.parametrize("name", ["strong loss", "dispersive and lossy"])
def test_a_substrate_of_the_mediums_material_leaves_the_modes_of_mie_theory(name):
    """The substrate breaks the spherical symmetry, so the general method is used."""
    lifted = replace(SPHERE, center=(0, 0, 230))
    surroundings = {"medium": medium(name), "substrate": medium(name)}
    modes = rse.solve(lifted, **SEARCH, **surroundings, m=1, tol=1e-3)
    assert_matches_mie(modes, mie_modes(name))


@pytest.mark.parametrize("name", slow_except(list(MEDIA), "weak loss", "strong loss"))
def test_the_normalisation_predicts_the_shift_of_mie_roots(name):
    """First-order perturbation theory gives dk/d(eps) = -k ∫ E² dV over the sphere."""
    modes = rse.solve(SPHERE, **SEARCH, medium=medium(name))[:3]
    nodes, weights = np.polynomial.legendre.leggauss(10)
    r, cosine, phi = np.meshgrid(100 * (nodes + 1), nodes, np.arange(6) * np.pi / 3, indexing="ij")
    rho = r * np.sqrt(1 - cosine**2)
    points = np.stack([rho * np.cos(phi), rho * np.sin(phi), r * cosine], axis=-1)
    volume = 100 * np.pi / 3 * np.outer(weights, weights)[..., None] * r**2
    ours = -modes.k * np.sum(modes.field(points) ** 2 * volume[..., None], axis=(1, 2, 3, 4))
    for mode, slope in zip(modes.items(), ours, strict=True):
        lower, upper = (
            newton(
                mie_denominator,
                mode.k * 200,
                args=(name, mode.l, mode.polarization, eps),
                tol=1e-13,
            )
            for eps in (15.999, 16.001)
        )
        assert slope == pytest.approx((upper - lower) / 200 / 0.002, rel=2e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:purcell gives only")
def test_a_material_without_poles_equals_its_constant():
    constant, material = (
        rse.solve(SPHERE, **SEARCH, medium=eps) for eps in (2.25, rse.Dispersive(eps_inf=2.25))
    )
    assert material.k == pytest.approx(constant.k, rel=1e-6)
    assert differs(material.field(POINTS) ** 2, constant.field(POINTS) ** 2) < 1e-3
    assert differs(material.far_field(POINTS) ** 2, constant.far_field(POINTS) ** 2) < 1e-3
    dipole = {"point": (30, 20, 60), "direction": "x", "wavelength": [900, 1500]}
    assert material.purcell(**dipole) == pytest.approx(constant.purcell(**dipole), rel=1e-3)


@pytest.mark.slow
def test_the_purcell_factor_of_a_narrow_line_is_that_of_mie_theory():
    """The modes that are not listed contribute a few per cent."""
    modes = rse.solve(SPHERE, **SEARCH, medium=medium("dispersive"))
    k = modes.k[modes.q.argmax()].real
    n = index("dispersive", k).real
    true = tangential_rate(SPHERE.eps / n**2, n * k * SPHERE.radius, 0.7)
    assert modes.purcell((0, 0, 140), "x", k) == pytest.approx(true, rel=0.03)


@pytest.mark.slow
def test_a_narrow_line_in_measured_water_has_the_width_of_the_data():
    """Water absorbs near 1450 nm. The reference continues its data linearly to the complex k."""
    water = rse.material("H2O", "Hale")
    ball = rse.Sphere(radius=800, eps=12.25)
    modes = rse.solve(ball, wavelength=(1380, 1500), unit="nm", medium=water, min_q=3000)
    assert len(modes)
    for mode in modes.items():
        k = mode.k.real * np.array([1 - 1e-5, 1, 1 + 1e-5])
        low, eps, high = water.eps(k=k, unit="nm")
        outer = np.sqrt(eps + (high - low) / np.ptp(k) * 1j * mode.k.imag)
        channel = (3.5, outer, mode.l, mode.polarization)
        true = newton(denominator, mode.k * ball.radius, args=channel, tol=1e-13) / ball.radius
        true_q = true.real / (-2 * true.imag)
        assert abs(mode.k - true) < mode.error + mode.fit_error
        assert abs(mode.q - true_q) < mode.q_error < 0.05 * true_q


DISK = rse.Cylinder(radius=80, height=90, center=(0, 0, 45), eps=6 + 0.3j)
SPECTRA = {
    "sphere": (rse.Sphere(radius=80, eps=9 + 0.2j), None),
    "on glass": (DISK, 2.25),
    "on layers": (DISK, rse.Layers([(4, 50)], below=-12 + 1j)),
    "anisotropic": (replace(DISK, eps=(6, 6, 4)), None),
    "graded": (replace(DISK, eps=rse.Graded(lambda x, y, z: 5 + z / 50)), None),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "liquid"), [*((name, "polymer") for name in SPECTRA), ("on glass", "water")]
)
def test_a_spectrum_equals_single_wavelengths_in_constant_media(name, liquid):
    body, substrate = SPECTRA[name]
    material = POLYMER if liquid == "polymer" else rse.material("H2O", "Hale")
    options = {"unit": "nm", "substrate": substrate, "tol": 3e-3, "direction": "-z"}
    spectrum = rse.scatter(body, wavelength=[600, 700, 900], medium=material, **options)
    n = np.sqrt(material.eps(wavelength=600, unit="nm")).real
    true = rse.scatter(body, wavelength=600, medium=n**2, **options)
    ours = spectrum.nearest(wavelength=600)
    for key in ("extinction", "absorption"):
        actual, expected = (getattr(each.cross_sections(), key) for each in (ours, true))
        assert actual == pytest.approx(expected, rel=3e-3, abs=1e-3)
    assert differs(ours.far_field(POINTS), true.far_field(POINTS)) < 3e-3
    if name == "on layers":
        assert differs(ours.field(POINTS), true.field(POINTS)) < 1e-2


@pytest.mark.slow
def test_scatter_neglects_a_weak_loss_of_the_medium_and_refuses_a_strong_one():
    def extinction(n):
        return rse.scatter(SPHERE, wavelength=1500, medium=n**2).cross_sections().extinction

    assert extinction(1.33 * (1 + 0.9e-3j)) == pytest.approx(extinction(1.33), rel=1e-6)
    with pytest.raises(ValueError, match="absorbs too strongly"):
        extinction(1.33 * (1 + 1.1e-3j))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["dispersive", "strong loss"])
def test_a_hole_of_the_mediums_material_is_a_hole(name):
    disk = rse.Cylinder(radius=200, height=200, eps=16)
    hole = replace(disk, radius=60, eps=medium(name))
    options = SEARCH | {"medium": medium(name), "m": 0, "parity": 1, "tol": 1e-3}
    filled, ring = (
        rse.solve(body, **options) for body in ([disk, hole], replace(disk, inner_radius=60))
    )
    assert len(ring)
    assert filled.k == pytest.approx(ring.k, rel=1e-3)
