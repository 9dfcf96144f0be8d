"""The tables of `benchmarks.accuracy` for metals and dispersion."""

import warnings

import numpy as np

import rse
from rse.compendium.verdicts import Reference, load

from . import elliptical, layered_spheres
from .devices import DEVICES, DISPERSIVE, GOLD, POLAR_CRYSTAL, SILVER, Material

DYE = Material(2.1, ((0.48, 3.1, 0.05),))
SPHERES = {  # radii outwards, their materials, the medium, the range and the least Q
    "Drude sphere": ([60], [GOLD], 1.77, (470, 900), 2),
    "large Drude sphere": ([300], [SILVER], 1, (301, 1200), 3),
    "gold shell": ([50, 60], [Material(2.1), GOLD], 1.77, (485, 1400), 3),
    "silver in a dye": ([30, 35], [SILVER, DYE], 1.77, (408, 520), 3),
    "polar sphere": ([1000], [POLAR_CRYSTAL], 1, (12700, 16000), 5),
}


def complete(modes, listed):
    """All blocks as one, in the form of `device_modes`."""
    assert len(modes) == len(listed), "a mode is spurious or missing"
    return [(modes, listed)]


def device_modes(name, tol=1e-4):
    """For each block of the reference: the modes of `solve`, and the listed ones."""
    device = DEVICES[name]
    listed = Reference.load(name).modes
    for m in sorted({m for m, _ in device.blocks}):
        modes = rse.solve(device.for_rse(), m=m, tol=tol, **device.options)
        if m == 0:
            modes = modes[np.isin(modes.polarization, [pol for _, pol in device.blocks])]
        own = [x for x in listed if x["m"] == m]
        assert len(modes) == len(own), f"{name}, m = {m}: a mode is spurious or missing"
        if own:
            yield modes, own


def sphere_modes(name):
    """The same against exact roots, which the argument principle counts."""
    radii, materials, medium, wavelength, min_q = SPHERES[name]
    layers = zip(radii[::-1], materials[::-1], strict=True)
    body = [rse.Sphere(radius=radius, eps=own.for_rse()) for radius, own in layers]
    modes = rse.solve(body, wavelength=wavelength, unit="nm", medium=medium, min_q=min_q)
    sphere = radii, [own.eps for own in materials], medium
    high, low = 2 * np.pi / np.array(wavelength)
    for l in range(1, modes.l.max() + 3):
        for kind in ("TE", "TM"):
            own = modes[(modes.l == l) & (modes.polarization == kind)]
            assert len(own) == layered_spheres.count(l, kind, low, high, min_q, *sphere), (name, l)
            if len(own):
                roots = layered_spheres.root(l, kind, own.k, *sphere)
                yield own, [{"re": k.real, "im": k.imag} for k in roots]


def bodies():
    yield from ((name, device_modes(name)) for name in DISPERSIVE)
    yield from ((name, sphere_modes(name)) for name in SPHERES)


def cross_sections(name, *, stretched=False, **options):
    """Return the relative errors of extinction and absorption, and the same over `error`."""
    device = DEVICES[name]
    listed = load(name)["lit_from_above"]
    wavelength = [row["wavelength"] for row in listed]
    body = elliptical.bodies(device) if stretched else device.for_rse()
    result = rse.scatter(body, wavelength=wavelength, **device.surroundings, **options)
    ours = vars(result.cross_sections("-z", "x"))
    keys = ["extinction", "absorption"] if listed[0]["absorption"] else ["extinction"]
    errors = np.array([abs(ours[key] / [row[key] for row in listed] - 1) for key in keys])
    return errors.ravel(), (errors / result.error).ravel()


def _shell(radius, height, outer, inner, thickness):
    core = rse.Spheroid(radius=radius - thickness, height=height - 2 * thickness, eps=inner)
    return [rse.Spheroid(radius=radius, height=height, eps=outer), core]


def without_reference():
    """Metal bodies, their ranges and media. The bars were set on the first group alone."""
    gold = GOLD.for_rse()
    silver = SILVER.for_rse()
    tube = rse.Cylinder(radius=30, inner_radius=24, height=120, eps=gold)
    yield (
        "Shells and a tube, on which the bars were set",
        [
            (_shell(30, 100, gold, 2.1, 6), (540, 1300), 1.77),
            (_shell(50, 60, silver, 2.1, 8), (420, 1000), 1.77),
            (tube, (620, 1600), 1.77),
        ],
    )
    egg = [rse.Sphere(radius=50, eps=gold), rse.Sphere(radius=38, center=(0, 0, 6), eps=2.1)]
    measured = rse.material("Au", "Johnson")
    pair = [rse.Spheroid(radius=14, height=60, center=(0, 0, z), eps=measured) for z in (33, -33)]
    yield (
        "Eight other metal bodies",
        [
            (rse.Cone(radius=35, top_radius=28, height=110, eps=gold), (600, 1300), 1.77),
            (rse.Cylinder(radius=90, height=20, eps=silver), (460, 1200), 2.1),
            (egg, (520, 1200), 1.5),
            (rse.Torus(major_radius=80, minor_radius=25, eps=silver), (345, 1200), 1),
            (pair, (570, 1100), 1.77),
            (rse.Cylinder(radius=70, inner_radius=50, height=25, eps=silver), (420, 1500), 1),
            (_shell(25, 110, 2.4, silver, 10), (390, 1100), 1),
            (rse.Spheroid(radius=200, height=150, eps=gold), (470, 1200), 1),
        ],
    )


def against_a_larger_basis(body, wavelength, medium):
    """The change of each mode from tol = 1e-4 to about 2e-6, over its first `error`."""
    options = {"wavelength": wavelength, "unit": "nm", "medium": medium, "max_seconds": 12}
    with warnings.catch_warnings(action="ignore", category=rse.AccuracyWarning):
        rough, fine = (rse.solve(body, tol=tol, **options) for tol in (1e-4, 2e-6))
    assert len(rough) == len(fine)
    twins = [fine[(fine.m == own.m) & (fine.parity == own.parity)].nearest(own.k) for own in rough]
    return abs(np.concatenate([own.k for own in twins]) - rough.k) / rough.error
