"""Q of bodies made of measured materials, against references with the table's loss and slope.

    python -m benchmarks.accuracy_fits [calibration] [unseen] [metals] [shapes]

The unseen spheres are drawn at random, from pages of the database that the calibration spheres do
not use. The margin in solver/measured_loss.py was chosen on the calibration spheres and on
another draw, `unseen(seed=0)`. Lengths are in µm.
"""

import argparse
from typing import NamedTuple

import numpy as np

import rse

from .measured_spheres import MeasuredSphere

EV_TIMES_MICRON = 1.23984198


class Case(NamedTuple):
    page: str
    radius: float
    wavelength: tuple[float, float]
    min_q: float
    medium: float = 1.0


CALIBRATION = [
    Case("Si/Green-2008", 1, (1.25, 1.35), 1e3),
    Case("Si/Green-2008", 0.6, (0.9, 1.4), 100),
    Case("Si/Green-2008", 0.2, (0.5, 1.0), 20),
    Case("Si/Aspnes", 0.3, (0.6, 0.8), 100),
    Case("Si/Li-293K", 1, (1.5, 1.6), 1e3),
    Case("GaAs/Papatryfonos", 0.5, (0.9, 1.2), 1e3),
    Case("GaAs/Papatryfonos", 0.4, (0.7, 1.8), 100),
    Case("GaAs/Rakic", 0.4, (0.8, 1.3), 50),
    Case("GaP/Aspnes", 0.25, (0.45, 0.8), 100),
    Case("GaP/Jellison", 0.3, (0.5, 0.7), 100),
    Case("GaP/Bond", 0.4, (0.55, 0.9), 1e3),
    Case("TiO2/Sarkar", 0.4, (0.35, 0.6), 100),
    Case("TiO2/Siefke", 0.5, (0.4, 0.5), 1e3),
    Case("SiO2/Malitson", 12, (1.53, 1.57), 1e6),
    Case("SiO2/Franta", 10, (2.5, 2.9), 1e3),
    Case("SiO2/Gao", 3, (0.38, 0.41), 1e4),
]

# Each page with the wavelengths at which it is nearly transparent, from just above its band edge.
UNSEEN_PAGES = {
    "Si/Schinke": (0.7, 1.42),
    "Si/Franta-25C": (0.8, 2.5),
    "Si/Wang-25C": (0.7, 1.28),
    "Si/Karaman-20C": (0.7, 1.8),
    "Si/Vuye-20C": (0.6, 0.81),
    "Si/Pierce": (1.0, 2.0),
    "Si/Shkondin": (2.1, 6),
    "GaAs/Gadras": (0.85, 1.37),
    "GaAs/Adachi": (0.85, 2),
    "GaAs/Skauli": (1, 3),
    "GaP/Khmelevskaia": (0.45, 1.2),
    "GaP/Adachi": (0.45, 1.2),
    "TiO2/Zhukovsky": (0.36, 0.9),
    "TiO2/Jolivet-anatase": (0.36, 0.8),
    "TiO2/Franta": (0.36, 0.9),
    "TiO2/Kischkat": (1.6, 6),
    "TiO2/Bond-o": (0.47, 1.5),
    "SiO2/Kischkat": (1.6, 5),
    "SiO2/Lemarchand": (0.26, 0.6),
    "SiO2/Franta-25C": (1, 4),
    "SiO2/Rodriguez-de_Marcos": (0.3, 1.4),
}

METALS = [
    Case("Au/Johnson", 0.04, (0.52, 0.9), 3, 2.25),
    Case("Au/McPeak", 0.06, (0.57, 0.9), 3, 4),
    Case("Ag/Johnson", 0.04, (0.35, 0.6), 3, 1.77),
    Case("Ag/Johnson", 0.05, (0.42, 0.7), 3, 4),
    Case("Ag/McPeak", 0.06, (0.36, 0.6), 3, 1.77),
    Case("Cu/Johnson", 0.06, (0.6, 0.9), 3, 6),
]


def unseen(seed=1):
    """Yield a narrow and a wide range for each page, with a radius that gives a few modes."""
    random = np.random.default_rng(seed)
    for page, ends in UNSEEN_PAGES.items():
        low, high = np.log(ends)
        for width in (random.uniform(0.04, 0.12), random.uniform(0.3, 0.6)):
            width = min(width, high - low)
            start = low + (high - low - width) * random.uniform() ** 2  # often near the edge
            short, long = np.exp([start, start + width]).round(3).tolist()
            index = rse.material(page).eps(wavelength=short, unit="um").real ** 0.5
            degree = random.uniform(10, 14) * (1 if index > 2 else 2) * (1 if width > 0.2 else 1.5)
            radius = round(degree * short / (2 * np.pi * index), 3)
            yield Case(page, radius, (short, long), 10 ** random.choice([2, 2, 2.3]))


def quality(k):
    return k.real / (-2 * k.imag)


def against_mie(case):
    """Return the modes of a sphere, the Q of their Mie roots, and how many roots are not listed."""
    material = rse.material(case.page)
    options = {"wavelength": case.wavelength, "min_q": case.min_q, "medium": case.medium}
    modes = rse.solve(rse.Sphere(radius=case.radius, eps=material), unit="um", **options)
    sphere = MeasuredSphere(material, case.radius, case.medium)
    listed = sphere.roots(modes.l, modes.polarization, modes.k) if len(modes) else modes.k
    missing = 0
    if case.min_q >= 100:  # roots next to a limit may fall on either side of it
        inner = np.multiply(case.wavelength, (1.005, 0.995))
        roots = sphere.narrow_roots(inner, 1.1 * case.min_q)
        missing = sum(not np.any(abs(listed / root - 1) < 1e-6) for root in roots)
    return modes, quality(listed), missing


def tangent_model(material, wavelength):
    """Return one Lorentz line with the table's eps and, nearly, its slope at this wavelength."""
    energy = EV_TIMES_MICRON / wavelength
    eps, above = material.eps(wavelength=wavelength / np.array([1, 1 + 1e-6]), unit="um")
    resonance = 3 * energy
    gap = resonance**2 - energy**2
    weight = (above - eps).real / (1e-6 * energy) * gap**2 / (2 * energy)
    damping = max(eps.imag, 0) * gap**2 / (weight * energy)
    line = rse.Lorentz(weight / resonance**2, resonance, damping)
    rest = eps - rse.Dispersive(0, [line]).eps(wavelength=wavelength, unit="um")
    return rse.Dispersive(rest.real, [line])


def against_models(make, pages, wavelength, **options):
    """Return the modes of `make(*materials)`, and the Q of each with `tangent_model`s instead."""
    materials = [rse.material(page) for page in pages]
    modes = rse.solve(make(*materials), wavelength=wavelength, unit="um", **options)
    true = []
    for k, parity in zip(modes.k, modes.parity.tolist(), strict=True):
        for _ in range(2):  # the second model touches the table where the first puts the mode
            centre = 2 * np.pi / k.real
            body = make(*(tangent_model(material, centre) for material in materials))
            near = options | {"wavelength": (0.99 * centre, 1.01 * centre), "min_q": 20}
            found = rse.solve(body, unit="um", **near)
            (k,) = found[found.parity == parity].nearest(k).k
        true.append(quality(k))
    return modes, np.array(true), 0


def disk(eps):
    return rse.Cylinder(radius=0.6, height=0.25, eps=eps, center=(0, 0, 0.125))


def coated(core, shell):
    return [rse.Sphere(radius=0.55, eps=shell), rse.Sphere(radius=0.45, eps=core)]


SHAPES = {
    "Si disk": (disk, ["Si/Green-2008"], (1.0, 1.3), {"m": 8, "min_q": 1e3}),
    "GaAs disk": (disk, ["GaAs/Papatryfonos"], (0.8, 1.5), {"m": 8, "min_q": 300}),
    "GaAs disk on glass": (
        disk,
        ["GaAs/Papatryfonos"],
        (0.9, 1.3),
        {"m": 8, "min_q": 300, "substrate": 2.1},
    ),
    "GaP pillar, near a bound state": (
        lambda eps: rse.Cylinder(radius=0.14, height=0.2, eps=eps),
        ["GaP/Aspnes"],
        (0.45, 0.8),
        {"m": 0, "min_q": 40},
    ),
    "GaP ellipsoid with three axes": (
        lambda eps: rse.Ellipsoid(size=(0.31, 0.3, 0.28), eps=eps),
        ["GaP/Adachi"],
        (0.54, 0.59),
        {"min_q": 150, "tol": 1e-3, "parity": 1},
    ),
    "Si sphere in a GaAs shell": (
        coated,
        ["Si/Schinke", "GaAs/Papatryfonos"],
        (1.0, 1.15),
        {"min_q": 3e4},
    ),
    "uniaxial WSe2 disk": (
        lambda across, along: disk((across, across, along)),
        ["WSe2/Munkhbat-o", "WSe2/Munkhbat-e"],
        (0.9, 1.3),
        {"m": 8, "min_q": 1e3, "tol": 1e-3},
    ),
}


def row(name, results):
    """Return a row of the table, for the results of one or more bodies."""
    q, error, true = np.hstack([[modes.q, modes.q_error, true] for modes, true, _ in results])
    if not q.size:
        return f"| {name} | 0 | | | | | | | {sum(missing for *_, missing in results)} |"
    off = abs(q / true - 1)
    used = abs(q - true) / error
    cells = [
        name,
        q.size,
        f"{true.min():.0e} to {true.max():.0e}",
        f"{np.median(off):.2%}, {off.max():.1%}",
        np.sum(off <= 0.1),
        f"{np.median(error / q):.2%}",
        np.sum(used <= 1),
        f"{np.median(used):.2f}, {used.max():.2f}",
        sum(missing for *_, missing in results),
    ]
    return f"| {' | '.join(map(str, cells))} |"


def spheres(cases):
    for case in cases:
        short, long = case.wavelength
        yield f"{case.page}, R = {case.radius:g}, {short:g} to {long:g}", against_mie(case)


def shapes():
    for name, (make, pages, wavelength, options) in SHAPES.items():
        yield name, against_models(make, pages, wavelength, **options)


def main():
    sections = {
        "calibration": spheres(CALIBRATION),
        "unseen": spheres(unseen()),
        "metals": spheres(METALS),
        "shapes": shapes(),
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(sections)}; by default all")
    chosen = parser.parse_args().sections or list(sections)
    if unknown := set(chosen) - set(sections):
        parser.error(f"there is no section {', '.join(unknown)}")
    print(
        "| Body | Modes | Q | Error of Q: median, largest | Within 10% | Median `q_error` "
        f"| Within `q_error` | Error over `q_error`: median, largest | Missing |\n{'|---' * 9}|"
    )
    for section in chosen:
        results = []
        for name, result in sections[section]:
            results.append(result)
            print(row(name, [result]), flush=True)
        print(row(f"**All: {section}**", results))


if __name__ == "__main__":
    main()
