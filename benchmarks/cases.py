"""What is timed. Each function returns wave numbers, or another array to keep."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

import rse
from rse import expansion, overlaps, sphere, static_modes
from rse_solver.geometry.scene import Scene

from . import plain_sphere
from .bodies import (
    BIAXIAL_BOX,
    BODIES,
    CUBE,
    CYLINDER,
    LUNEBURG,
    QUARTER,
    SAMPLED_SPHEROID,
    STANDING_BOX,
)
from .devices import DEVICES, GLASS

NO_SYMMETRY = [
    rse.Box(size=(1, 0.5, 0.6), eps=9),
    rse.Box(size=(0.5, 1, 0.4), eps=12, center=(0.25, 0.25, -0.1)),
]
NANODISK = rse.Cylinder(radius=300, height=240, eps=12.25)
BAND = (800, 2400)  # nm
WIDE = {0: 9, 1: 9, 7: 11}  # the end of the range for each m in cylinder_eps9.json
SILICON = ("Si", "Green-2008")
MEASURED = {
    "silicon sphere": (rse.Sphere, {"radius": 100}, SILICON, (450, 900), 1),
    "silicon disk": (rse.Cylinder, {"radius": 130, "height": 150}, SILICON, (550, 900), 1),
    "silicon cube": (rse.Box, {"size": (150, 150, 150)}, SILICON, (600, 800), 1),
    "gold spheroid": (
        rse.Spheroid,
        {"radius": 15, "height": 100},
        ("Au", "Johnson"),
        (560, 1000),
        1.77,
    ),
}
DISPERSIVE = [
    "metal_rod",
    "metal_spheroid",
    "metal_dimer",
    "exciton_below",
    "exciton_above",
    *MEASURED,
]
GLASS_INDEX = 1.444
C_BAND = 1.548, 1.552  # µm
SPHEROID_PEER = (4, 0.23, 15)  # order, h_body and samples: the cheapest that was found for 1e-4


def expand_cylinder(kmax=75):
    return rse.expand(CYLINDER, kmax, kmax_static=246 * kmax / 75, m=1, parity=1).k


def modules_cylinder():
    cylinder = overlaps.CylinderPerturbation(CYLINDER.radius, CYLINDER.height, CYLINDER.eps)
    basis = sphere.resonant_states(9, 75), static_modes.vsc(9, 246)
    block = (functions.block(m=1, parity=1) for functions in basis)
    return expansion.eigenvalues(expansion.eliminate(cylinder, *block))


def expand_quarter():
    return rse.expand(QUARTER, 24, kmax_static=44.5, k=(4.8, 5.14)).k


def modules_quarter():
    wedge = overlaps.WedgePerturbation(np.pi / 2, delta_eps=1)
    basis = sphere.resonant_states(4, 24), static_modes.vsc(4, 44.5)
    found = []
    for z, y in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        block = (functions.block(parity=z, y_parity=y) for functions in basis)
        found.extend(expansion.eigenvalues(expansion.eliminate(wedge, *block), reach=6))
    return np.array([k for k in found if 4.8 < k.real < 5.14])


def solve_cylinder(tol=1e-4):
    return rse.solve(CYLINDER, k=(0.6, 6), m=1, parity=1, min_q=3, tol=tol, max_seconds=100).k


def solve_wide():
    found = [rse.solve(CYLINDER, k=(0.6, high), m=m, min_q=3).k for m, high in WIDE.items()]
    found.append(rse.solve(CYLINDER, k=(0.6, 1.5), m=0, min_q=0.9).k)  # the one broader mode
    return np.concatenate(found)


def solve_quarter(tol=1e-4):
    return rse.solve(QUARTER, k=(4.86, 5.07), min_q=100, tol=tol).k


def solve_cube(tol):
    return rse.solve(CUBE, k=(1, 3), min_q=3, tol=tol).k


def solve_no_symmetry():
    return rse.solve(NO_SYMMETRY, k=(1, 3.5), tol=1e-3).k


def solve_nanodisk():
    return rse.solve(NANODISK, wavelength=BAND).k


def solve_nanodisk_and_fields():
    points = np.random.default_rng(0).uniform(-400, 400, (10_000, 3))
    return rse.solve(NANODISK, wavelength=BAND).field(points)[:, 0, 0]


def scatter_nanodisk(count):
    result = rse.scatter(NANODISK, wavelength=np.linspace(*BAND, count))
    return result.cross_sections().extinction


INHOMOGENEOUS = {  # with about the mean of each eps
    "uniaxial_disk": 13.5,
    "uniaxial_sphere": 6.6,
    "biaxial_box": 9.3,
    "graded_cylinder": 9,
    "graded box": 10.3,
    "luneburg": 1.5,
    "crystal_cone": 10.7 + 0.3j,
    "crystal_exciton": 13.5,
}


def _material_case(name, frozen):
    """If `frozen`, each eps is a constant: its value in the middle of the range."""
    if name in DEVICES:
        bodies, options = DEVICES[name].for_rse(), DEVICES[name].options
    else:
        shape, sizes, page, wavelength, medium = MEASURED[name]
        bodies = [shape(**sizes, eps=rse.material(*page))]
        options = {"wavelength": wavelength, "unit": "nm", "medium": medium, "min_q": 5}
    if frozen:
        middle = np.mean(options["wavelength"])
        bodies = [replace(b, eps=b.eps.eps(wavelength=middle, unit="nm")) for b in bodies]
    return bodies, options


def solve_material(name, frozen):
    bodies, options = _material_case(name, frozen)
    return rse.solve(bodies, **options).k


def scatter_material(name, frozen):
    bodies, options = _material_case(name, frozen)
    wavelength = np.linspace(*options["wavelength"], 500)
    result = rse.scatter(bodies, wavelength=wavelength, unit="nm", medium=options["medium"])
    return result.cross_sections().extinction


def _inhomogeneous_case(name):
    if name in DEVICES:
        return DEVICES[name].for_rse()[0], DEVICES[name].options
    if name == "biaxial_box":
        return BIAXIAL_BOX, {"k": (1, 3), "min_q": 4}
    if name == "graded box":
        eps = rse.Graded(lambda x, y, z: 12 - 10 * (x * x + y * y))
        return replace(BIAXIAL_BOX, eps=eps), {"k": (1, 3), "min_q": 4}
    return LUNEBURG, {"k": (4, 10), "min_q": 3}


def solve_inhomogeneous(name, uniform):
    """If `uniform`, with the constant scalar eps of `INHOMOGENEOUS`."""
    body, options = _inhomogeneous_case(name)
    return rse.solve(replace(body, eps=INHOMOGENEOUS[name]) if uniform else body, **options).k


STANDING = ["disk_on_glass", "disk_on_sapphire", "metal_disk_on_glass", "box_on_glass"]


def _standing_case(name, free):
    """If `free`, without the substrate, and without the mirror plane that this gives back."""
    if name == "box_on_glass":
        bodies, options = [STANDING_BOX], {"k": (1, 2.8), "min_q": 4, "substrate": GLASS}
    else:
        bodies, options = DEVICES[name].for_rse(), DEVICES[name].options
    if not free:
        return bodies, options
    found = Scene.mirrors.func
    Scene.mirrors.func = lambda scene: (*found(scene)[:2], False)  # each case has its own process
    return bodies, options | {"substrate": None}


def solve_standing(name, free, tol=1e-4):
    bodies, options = _standing_case(name, free)
    return rse.solve(bodies, **options, tol=tol).k


def scatter_standing(name, free):
    bodies, options = _standing_case(name, free)
    del options["min_q"]
    span = "k" if "k" in options else "wavelength"
    options[span] = np.linspace(*options[span], 200)
    return rse.scatter(bodies, **options, tol=1e-2).cross_sections((0, 0, -1)).extinction


def solve_spheroid(kind):
    body = BODIES["prolate"]
    if kind == "turned":
        body = replace(body, rotation=Rotation.from_rotvec([0.5, 0.6, 0.2]))
    elif kind == "sampled":
        body = replace(SAMPLED_SPHEROID)  # which fits its spline again
    return rse.solve(body, k=(1, 4), min_q=3).k


def solve_large(name):
    device = DEVICES[name]
    return np.concatenate(
        [rse.solve(device.for_rse(), m=m, **device.options).k for m, _ in device.blocks]
    )


def solve_ring_without_m():
    device = DEVICES["microring"]
    return rse.solve(device.for_rse(), **device.options | {"min_q": 1e4}).k


def scatter_large(name):
    device = DEVICES[name]
    down = (0, 0, -1)
    wavelength = np.linspace(*device.wavelength, 7)
    result = rse.scatter(
        device.for_rse(), wavelength=wavelength, direction=down, **device.surroundings
    )
    return result.cross_sections(down).extinction


def solve_ring(radius):
    """The microring's section, on a radius in µm."""
    nm = 1000 * radius
    ring = rse.Cylinder(radius=nm + 250, inner_radius=nm - 250, height=220, eps=12.1 + 1e-4j)
    return rse.solve(ring, wavelength=(1500, 1600), medium=2.085, m=round(10 * radius), min_q=100).k


def solve_glass_sphere(radius):
    return rse.solve(rse.Sphere(radius=radius, eps=GLASS_INDEX**2), wavelength=C_BAND, min_q=1e6).k


def newton_glass_sphere(radius):
    high, low = 2 * np.pi * radius / np.array(C_BAND)
    return plain_sphere.roots(GLASS_INDEX, low, high, 1e6) / radius


def scatter_coated_sphere(size):
    layers = [rse.Sphere(radius=1, eps=2.1), rse.Sphere(radius=0.8, eps=2.6 + 0.01j)]
    return rse.scatter(layers, k=size).cross_sections().extinction


def scatter_standing_box_from_above():
    down = (0, 0, -1)
    result = rse.scatter(
        STANDING_BOX, k=np.linspace(1, 2.8, 200), substrate=GLASS, direction=down, tol=1e-2
    )
    return result.cross_sections(down).extinction


def fem(name, *arguments):
    from .fem import peer

    return getattr(peer, name)(*arguments)


def fem_wide():
    edges = {0: (0.6, 2.3, 4.8, 9), 1: (0.6, 2.3, 4.8, 9), 7: (4, 7.5, 11)}
    return np.concatenate([fem("cylinder", 7, 4, m, p, edges[m]) for m in WIDE for p in (1, -1)])
