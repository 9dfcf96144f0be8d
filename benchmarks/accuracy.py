"""`rse.solve` at its default tolerance against every reference, as a Markdown table.

python -m benchmarks.accuracy [SECTION ...]
"""

import numpy as np

import rse
from rse.compendium.verdicts import Reference, load, partners

from . import accuracy_crystals, accuracy_devices, accuracy_materials, accuracy_validation
from .accuracy_materials import device_modes
from .bodies import BODIES, COATED, CUBE, CYLINDER, QUARTER
from .devices import DEVICES, LARGE, STANDING, VALIDATION
from .off_centre import solve_about_origin
from .run import row, run_sections, table


def compared(modes, listed):
    """For each listed mode: true error, true over estimated error, and the same for Q."""
    k = np.array([complex(x["re"], x["im"]) for x in listed])
    assert len(modes) >= k.size, "a mode is missing"
    modes = modes[partners(k, modes.k)]
    error, q_error = abs(modes.k - k), abs(modes.q + k.real / (2 * k.imag))
    return np.array(
        [error / abs(k), error / modes.error, q_error / modes.q, q_error / modes.q_error]
    )


def by_m(body, listed, complete):
    listed, parts = [x for x in listed if x["re"] > -6 * x["im"]], []
    for m in sorted({x["m"] for x in listed}):
        own = [x for x in listed if x["m"] == m]
        ends = 0.99 * min(x["re"] for x in own), 1.001 * max(x["re"] for x in own)
        modes = rse.solve(body, k=ends, m=m, min_q=3)
        inside = (modes.k.imag > -0.6) & (modes.k.real < ends[1] / 1.0009)
        assert not complete or inside.sum() == len(own), "a mode is spurious or missing"
        parts.append(compared(modes, own))
    return np.hstack(parts)


def results():
    for name, body in (BODIES | {"high_q": CYLINDER}).items():
        yield name, by_m(body, Reference.load(name).modes, complete=name.startswith("cylinder"))
    coated = Reference.load("spheres", "coated").modes
    yield "coated sphere", compared(rse.solve(COATED, k=(0.1, 4), min_q=3), coated)
    quarter = Reference.load("quarter_sphere").modes
    yield "quarter_sphere", compared(rse.solve(QUARTER, k=(4.86, 5.07), min_q=100), quarter)
    cube = [x for x in Reference.load("cube").modes for _ in range(x["degeneracy"])]
    yield "cube", compared(rse.solve(CUBE, k=(1, 3), min_q=3), cube)
    prolate = [x for x in Reference.load("prolate").modes if -6 * x["im"] < x["re"] < 3]
    along_x = rse.solve(rse.Ellipsoid(size=(2, 1.2, 1.2), eps=6), k=(1, 3), min_q=3)
    yield "prolate, along x", compared(along_x, prolate + [x for x in prolate if x["m"]])


def report(name, values):
    error, ratio, q_error, q_ratio = values
    bars = f"{np.mean(ratio <= 1):.1%}", f"{np.median(ratio):.2f}", f"{ratio.max():.2f}"
    row(
        name,
        error.size,
        f"{error.max():.0e}",
        *bars,
        f"{q_error.max():.2%}",
        f"{q_ratio.max():.2f}",
    )


def fields():
    """Each body's mode beside a far more exact twin, at a distance from its surface."""
    distances, rng = (0.2, 0.1, 0.05, 0.02, 0.005), np.random.default_rng(0)
    table("Field, at this distance from the surface", *map(str, distances))
    ball, prolate = rse.Sphere(radius=1, eps=9, center=(0, 0, 0.3)), BODIES["prolate"]
    displaced = solve_about_origin(ball, (1.7, 1.9), min_q=5, tol=1e-4, m=0)
    general = rse.solve(rse.Ellipsoid(size=(1.2, 1.2, 2), eps=6), k=(3.3, 3.5))
    for name, modes, twin, half_axes, center in (
        ("Sphere off the basis centre", displaced, ball, 1, ball.center),
        ("Prolate spheroid as an `Ellipsoid`", general, prolate, np.array([0.6, 0.6, 1]), 0),
    ):
        exact = rse.solve(twin, k=(0.9 * modes.k[0].real, 1.1 * modes.k[0].real), m=0, tol=1e-6)
        exact = exact[exact.polarization == "TM"].nearest(modes.k[0])
        unit = rng.normal(size=(200, 3))
        unit /= np.linalg.norm(unit, axis=1, keepdims=True)
        normals = unit / half_axes / np.linalg.norm(unit / half_axes, axis=1, keepdims=True)
        offsets = np.multiply.outer(np.outer(distances, np.tile([1, -1], 100)), [1, 1, 1])
        points = center + unit * half_axes + offsets * normals
        field, true = modes.nearest(exact.k).field(points)[0], exact.field(points)[0]
        error = np.linalg.norm(field * np.sign(np.vdot(field, true).real) - true, axis=2)
        typical = np.sqrt(np.mean(abs(true) ** 2, axis=(1, 2)) * 3)
        row(name, *(f"{value:.2%}" for value in error.max(axis=1) / typical))


def header():
    ratio = "True / `error`"
    table(
        "Reference",
        "Modes",
        "Worst error of k",
        "Within `error`",
        f"{ratio}, median",
        f"{ratio}, worst",
        "Worst error of Q",
        "True / `q_error`, worst",
    )


def report_all(title, named):
    everything = []
    for name, values in named:
        report(name, values)
        everything.append(values)
    report(title, np.hstack(everything))


def dielectrics():
    header()
    report_all("All", results())


def _report_groups(groups):
    header()
    for title, bodies in groups:
        named = ((name, np.hstack([compared(*own) for own in blocks])) for name, blocks in bodies)
        report_all(f"All {title}", named)


def materials():
    _report_groups([("dispersive", accuracy_materials.bodies())])


def crystals():
    _report_groups([("anisotropic or graded", accuracy_crystals.bodies())])


def digits():
    _report_groups([("with `tol=1e-6`", accuracy_crystals.simple_bodies(1e-6))])


def settling():
    table("Against a larger basis", "Modes", "Within `error`", "Change / `error`, worst")
    for title, bodies in accuracy_materials.without_reference():
        ratio = np.concatenate([accuracy_materials.against_a_larger_basis(*own) for own in bodies])
        row(title, ratio.size, f"{np.mean(ratio <= 1):.1%}", f"{ratio.max():.2f}")


def _spectra(names, **options):
    """Print a row for each spectrum: with the direction of the light given, and without it."""
    columns = "Worst error", "Within `error`", "True / `error`, worst"
    table("Reference", *columns, *(f"{column}, no `direction`" for column in columns))

    def cells(error, ratio):
        return f"{error.max():.0e}", f"{np.sum(ratio <= 1)} of {ratio.size}", f"{ratio.max():.2f}"

    directed, general = [], []
    for name in names:
        directed.append(accuracy_materials.cross_sections(name, direction="-z", **options))
        # Without a direction, a body that is large or has no axis takes minutes.
        if name in LARGE or options:
            row(name, *cells(*directed[-1]), "", "", "")
            continue
        general.append(accuracy_materials.cross_sections(name))
        row(name, *cells(*directed[-1]), *cells(*general[-1]))
    row("All", *cells(*np.hstack(directed)), *(cells(*np.hstack(general)) if general else [""] * 3))


def spectra():
    with_spectrum = (name for name in DEVICES if load(name)["lit_from_above"])
    _spectra(name for name in with_spectrum if name not in VALIDATION)


def validation():
    _report_groups(accuracy_validation.groups())


def validation_spectra():
    _spectra(VALIDATION)
    _spectra(VALIDATION, stretched=True)


def devices():
    _report_groups(accuracy_devices.groups())


def large():
    with_modes = (name for name, device in LARGE.items() if device.samples)
    _report_groups([("large", ((name, device_modes(name)) for name in with_modes))])


def device_digits():
    _report_groups([("with `tol=1e-6`", accuracy_devices.to_six_digits())])


def oblique():
    table("Reference", "Light", "Worst error of extinction", "Worst error of the field")
    for name in (name for name, own in STANDING.items() if own.probes):
        for cosine, errors in accuracy_devices.oblique(name).items():
            side = "below" if cosine > 0 else "above"
            light = f"From {side}, at {np.degrees(np.arccos(abs(cosine))):.0f}°"
            row(name, light, *(f"{error:.0e}" for error in errors))


if __name__ == "__main__":
    of_materials = [materials, settling, crystals, digits]
    of_devices = [devices, device_digits, large, spectra, oblique]
    sections = [validation, validation_spectra, dielectrics, fields, *of_materials, *of_devices]
    run_sections(__doc__, sections)
