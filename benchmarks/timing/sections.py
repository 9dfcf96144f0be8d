"""The sections of the timing benchmark. Each measures some of the `cases` and prints its tables."""

import matplotlib.pyplot as plt
import numpy as np

import rse
from rse.compendium import style
from rse.compendium.verdicts import Reference, load

from ..markdown import heading, paragraph, row, table
from . import cases
from .measure import RUNS, STAGES, measure


def cost(run):
    """Return the time and the peak memory of a run, as the text of a table cell."""
    return f"{run.seconds:.3g} s, {run.gigabytes:.2f} GB"


def largest_error(run, true):
    """Return the largest relative distance from a `true` value to the run's nearest value."""
    return np.max(abs(run.values[:, None] - true).min(axis=0) / abs(true))


def twenty_modes():
    """Return the reference k of the 20 modes of the cylinder with m = 1, parity +1 and Re k < 6."""
    k = Reference.load("cylinder_eps9").k(m=1, parity="+")
    return k[k.real < 6]


def start_comparison_table(other_method="finite elements"):
    """Print the column titles of a table that compares `rse` with another method."""
    table(
        "Task",
        "Cost of `rse`",
        "Largest relative error of `rse`",
        f"Cost of {other_method}",
        f"Largest relative error of {other_method}",
        f"Time of `rse` / time of {other_method}",
    )


def print_comparison_row(title, rse_run, other_run, true):
    """Print the costs of two runs, their errors against the `true` values, and their time ratio."""
    rse_error, other_error = (f"{largest_error(run, true):.1e}" for run in (rse_run, other_run))
    ratio = f"{rse_run.seconds / other_run.seconds:.2g}"
    row(title, cost(rse_run), rse_error, cost(other_run), other_error, ratio)


def report_expand():
    """Print the section that compares `rse.expand` with the modules of the paper's method."""
    heading(
        "`expand` and the modules of the paper's method",
        "The general function `expand` and the modules of the paper's method solve the same two "
        "problems, with VSC static modes. A cost is the time on one core and the peak memory of "
        "the process; the eigenvalues are compared for abs(k) below 12.5.",
    )
    table(
        "Body",
        "Cost of `expand`",
        "Cost of the modules",
        "Time of the modules / time of `expand`",
        "Largest relative difference of k",
    )
    for title, name in (("Cylinder", "cylinder"), ("Quarter sphere", "quarter")):
        general = measure(f"expand_{name}", repeats=3)
        modules = measure(f"modules_{name}", repeats=3)
        k = modules.values[(modules.values.real > 0.1) & (abs(modules.values) < 12.5)]
        ratio = f"{modules.seconds / general.seconds:.1f}"
        row(title, cost(general), cost(modules), ratio, f"{largest_error(general, k):.0e}")
    paragraph(
        "The next table shows the share of the time that each stage takes, from samples of the "
        "call stack every 2 ms. The last column overlaps with the others."
    )
    names = [*dict.fromkeys(STAGES.values()), "other", "BLAS"]
    table("Task", *(name.capitalize() for name in names[:-1]), "In BLAS and LAPACK")
    for title, case in (
        ("`expand`, cylinder", "expand_cylinder"),
        ("`expand`, quarter sphere", "expand_quarter"),
        ("`solve`, cylinder", "solve_cylinder"),
    ):
        shares = measure(case, profile=True).shares
        row(title, *(f"{shares.get(name, 0):.0%}" for name in names))


def report_growth_with_basis():
    """Print the section on how the cost of `rse.expand` grows with the number of basis states."""
    heading(
        "Growth of the cost with the basis",
        "`expand` solves the cylinder with larger and larger cut-offs. The last column is the "
        "exponent p for which the time grows as N₁ to the power p, from the row above.",
    )
    table("Cut-off R kmax", "Resonant states N₁", "Time and memory", "Exponent of the time")
    previous = None
    for kmax in (30, 44, 65, 96):
        run = measure("expand_cylinder", kmax)
        size = rse.expand(
            cases.CYLINDER, kmax, static="none", m=1, parity=1, k=(1, 2), min_q=5
        ).basis_size[0]
        row(kmax, size, cost(run), growth_exponent(previous, size, run.seconds))
        previous = size, run.seconds


def growth_exponent(previous, size, seconds):
    """Return, as a table cell, the exponent p for which the time grows as size ** p.

    `previous` is the pair (size, seconds) of the row above. For the first row it is None, and the
    cell is empty.
    """
    if previous is None:
        return ""
    previous_size, previous_seconds = previous
    return f"{np.log(seconds / previous_seconds) / np.log(size / previous_size):.1f}"


def report_solve():
    """Print the section that compares `rse.solve` with finite elements on dielectric bodies."""
    heading(
        "`solve` and finite elements",
        "`solve` chooses its basis for the tolerance in the first column, and also estimates its "
        "errors. The finite elements (NGSolve) run at a fixed setting that was tuned for each "
        "body, and give no error estimate.",
    )
    start_comparison_table()
    wide, quarter, cube = (
        Reference.load(n).k() for n in ("cylinder_eps9", "quarter_sphere", "cube")
    )
    fem_cube, fem_quarter = measure("fem", "cube_task"), measure("fem", "quarter_sphere_task")
    twenty = measure("solve_cylinder", repeats=5), measure("fem", "cylinder_task", repeats=5)
    many = measure("solve_wide", repeats=3), measure("fem_wide", repeats=3)
    for comparison in (
        ("Cylinder, 20 modes, 1e-4", *twenty, twenty_modes()),
        (f"Cylinder, {wide.size} modes, 1e-4", *many, wide),
        ("Quarter sphere, 1e-4", measure("solve_quarter", repeats=3), fem_quarter, quarter),
        ("Cube, 1e-3", measure("solve_cube", 1e-3), fem_cube, cube),
        ("Cube, 1e-4", measure("solve_cube", 1e-4), fem_cube, cube),
        ("Cube, 1e-5", measure("solve_cube", 1e-5), fem_cube, cube),
    ):
        print_comparison_row(*comparison)
    run = measure("solve_no_symmetry", threads=2)
    title = f"Two boxes without symmetry, {run.values.size} modes, 1e-3, on two cores"
    row(title, cost(run), "", "", "", "")


def report_error_against_time():
    """Print the section on the cost of more digits, and save the same data as a figure."""
    heading(
        "The cost of more digits",
        "The 20 modes of the cylinder with m = 1, parity +1 and Re k below 6 are computed by "
        "`solve` with decreasing tolerances, and by finite elements of increasing order.",
    )
    k, curves = twenty_modes(), {}
    table("Method", "Time and memory", "Largest relative error of k")
    for label, runs in (
        ("`solve`", {f"tol = {t:.0e}": ("solve_cylinder", t) for t in (1e-4, 1e-5, 1e-6, 1e-7)}),
        ("finite elements", {f"order {n}": ("fem", "cylinder", n, n - 1) for n in (4, 5, 6, 7, 8)}),
    ):
        for setting, call in runs.items():
            run = measure(*call)
            curves.setdefault(label.strip("`"), []).append((run.seconds, largest_error(run, k)))
            row(f"{label}, {setting}", cost(run), f"{largest_error(run, k):.1e}")
    style.use()
    figure, ax = plt.subplots(figsize=(style.COLUMN, 2.6), layout="constrained")
    for (label, points), marker in zip(curves.items(), "os", strict=True):
        ax.loglog(*np.transpose(points), marker + "-", label=label)
    ax.set(xlabel="time on one core (s)", ylabel="worst relative error of 20 modes")
    ax.xaxis.set(major_locator=plt.LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}")
    ax.tick_params(axis="x", which="minor", labelbottom=False)
    ax.legend()
    style.save(figure, "build/benchmark", "error_against_time")


def report_fields_and_spectra():
    """Print the section on the cost of fields and spectra, relative to that of the modes."""
    heading(
        "The cost of fields and spectra",
        "The body is a disk of radius 300 nm, height 240 nm and ε = 12.25, at wavelengths from 800 "
        "to 2400 nm and the default tolerances. The single wavelength is 800 nm.",
    )
    table("Task", "Time and memory", "Time / time of `solve`")
    solve = measure("solve_nanodisk", repeats=3)
    row(f"`solve`, {solve.values.size} modes", cost(solve), 1)
    with_fields = measure("solve_nanodisk_and_fields", repeats=3)
    extra = with_fields.seconds - solve.seconds
    row(
        "The fields of these modes at 10⁴ points",
        f"{extra:.3g} s, {with_fields.gigabytes:.2f} GB",
        f"{extra / solve.seconds:.1f}",
    )
    for count in (1, 1000):
        run = measure("scatter_nanodisk", count, repeats=3)
        row(
            f"`scatter`, {count} wavelength{'s' * (count > 1)}",
            cost(run),
            f"{run.seconds / solve.seconds:.1f}",
        )


def simplified_cells(case, name, repeats):
    """Return three table cells: the costs of a body and of its simplified form, and the time ratio.

    `case` names a function in `cases` that takes the `name` of the body, and a flag that selects
    the simplified form.
    """
    full, simplified = (measure(case, name, flag, repeats=repeats) for flag in (False, True))
    return [cost(full), cost(simplified), f"{full.seconds / simplified.seconds:.1f}"]


def report_dispersive_bodies():
    """Print the section on the cost of dispersion."""
    heading(
        "The cost of dispersion",
        "Each body is timed with its dispersive ε, and with ε fixed at its value in the middle of "
        "the range of wavelengths. The last four bodies have measured materials, and their times "
        "include the fit.",
    )
    table(
        "Body",
        "`solve`",
        "`solve` with a constant ε",
        "Ratio of the times",
        "`scatter` at 500 wavelengths",
        "`scatter` with a constant ε",
        "Ratio of the times",
    )
    for name in cases.DISPERSIVE:
        solve_cells = simplified_cells("solve_material", name, repeats=3)
        row(name, *solve_cells, *simplified_cells("scatter_material", name, repeats=3))
    paragraph(
        "In the next table, the finite elements search only m = 0 (TM) and m = 1, while `solve` "
        "searches every symmetry block."
    )
    start_comparison_table()
    k = Reference.load("metal_spheroid").k()
    rse_run = measure("solve_material", "metal_spheroid", False, repeats=5)
    fem_run = measure(
        "fem", "device_task", "metal_spheroid", *cases.SPHEROID_FEM_SETTING, repeats=3
    )
    print_comparison_row("metal_spheroid, 1e-4", rse_run, fem_run, k)


def report_inhomogeneous_bodies():
    """Print the section on the cost of an anisotropic or a graded permittivity."""
    heading(
        "The cost of anisotropic and graded materials",
        "Each body is timed with its anisotropic or graded ε, and with a constant scalar ε near "
        "the mean value. The two spheres then become homogeneous spheres, whose modes need no "
        "expansion.",
    )
    table("Body", "`solve`", "`solve` with a constant scalar ε", "Ratio of the times")
    for name in cases.MEAN_EPS:
        row(name, *simplified_cells("solve_inhomogeneous", name, repeats=3))


def report_substrates_and_shapes():
    """Print the section on the cost of a substrate, of a rotation and of a sampled outline."""
    heading(
        "The cost of substrates and shapes",
        "Each body is timed on its substrate and without it. The run without the substrate does "
        "not use the mirror plane in z, so both runs have the same symmetry. The spectra have "
        "`tol=1e-2`.",
    )
    table(
        "Body",
        "`solve`",
        "`solve` without the substrate",
        "Ratio of the times",
        "`scatter` at 200 frequencies",
        "`scatter` without the substrate",
        "Ratio of the times",
    )
    for name in cases.STANDING:
        solve_cells = simplified_cells("solve_standing", name, repeats=3)
        row(name, *solve_cells, *simplified_cells("scatter_standing", name, repeats=1))
    paragraph(
        "In the next table, the finite elements have order 2. The reference has order 3, and is "
        "accurate to about 1e-4."
    )
    start_comparison_table()
    k = Reference.load("box_on_glass").k()
    fem_run = measure("fem", "prism_task", "box_on_glass")
    for tol in (1e-3, 1e-4):
        rse_run = measure("solve_standing", "box_on_glass", False, tol)
        print_comparison_row(f"box_on_glass, {tol:.0e}", rse_run, fem_run, k)
    paragraph("The next table times one prolate spheroid that is described in three ways.")
    table("Description", "`solve`", "Time / time of the first row")
    titles = {
        "upright": "With its axis along z",
        "rotated": "Rotated to a general orientation",
        "sampled": "As an outline of 2000 points, with `smooth=True`",
    }
    runs = {kind: measure("solve_spheroid", kind, repeats=3) for kind in titles}
    for kind, run in runs.items():
        row(titles[kind], cost(run), f"{run.seconds / runs['upright'].seconds:.1f}")


def report_large_bodies():
    """Print the section on the cost of bodies that are many wavelengths across."""
    heading(
        "The cost of large bodies",
        "For the first three bodies, the other method is finite elements of the lowest order that "
        "reaches the stated error. For the glass sphere of radius 50 µm, it is Newton's method on "
        "the secular equation, which is also the reference.",
    )
    start_comparison_table("the other method")
    for name, order, repeats in (("microring", 3, 3), ("micropillar", 5, 1)):
        rse_run = measure("solve_listed_blocks", name, repeats=repeats)
        fem_run = measure("fem", "large_task", name, order, repeats=repeats)
        print_comparison_row(f"{name}, 1e-4", rse_run, fem_run, Reference.load(name).k())
    rse_run = measure("scatter_large", "long_spheroid", repeats=5)
    fem_run = measure("fem", "large_task", "long_spheroid", 3, repeats=5)
    true = np.array([point["extinction"] for point in load("long_spheroid")["lit_from_above"]])
    print_comparison_row("long_spheroid, extinction, 1e-3", rse_run, fem_run, true)
    rse_run, newton_run = (
        measure(f"{method}_glass_sphere", 50, repeats=5) for method in ("solve", "newton")
    )
    assert rse_run.values.size == newton_run.values.size
    title = f"Glass sphere, {rse_run.values.size} modes"
    print_comparison_row(title, rse_run, newton_run, newton_run.values)

    paragraph("The next tasks are timed with `rse` alone.")
    table("Task", "Time and memory", "Modes or frequencies")
    for title, *call in (
        ("microring, modes of every m with Q > 1e4", "solve_ring_without_m"),
        ("flat_cell, spectrum", "scatter_large", "flat_cell"),
        ("wide_cylinder, modes of two values of m", "solve_listed_blocks", "wide_cylinder"),
        ("ring_on_oxide, modes of one m", "solve_listed_blocks", "ring_on_oxide"),
        ("box_on_glass, spectrum for light from above", "scatter_standing_box_from_above"),
    ):
        run = measure(*call)
        row(title, cost(run), run.values.size)


def report_growth_with_size():
    """Print the section on how the cost grows with the size of a body."""
    heading(
        "Growth of the cost with the size",
        "The tables time the modes of a silicon ring with a fixed section at one m, the modes of a "
        "glass sphere, and the scattering by a coated sphere at one frequency. The last column is "
        "the exponent p for which the time grows as the size to the power p, from the row above.",
    )
    for title, case, sizes in (
        ("Radius of the ring (µm)", "solve_ring", (0.8, 1.7, 3.7, 8)),
        ("Radius of the glass sphere (µm)", "solve_glass_sphere", (50, 150, 500)),
        ("Size parameter kR of the coated sphere", "scatter_coated_sphere", (20, 63, 200)),
    ):
        table(title, "Time and memory", "Modes or frequencies", "Exponent of the time")
        previous = None
        for size in sizes:
            run = measure(case, size)
            row(size, cost(run), run.values.size, growth_exponent(previous, size, run.seconds))
            previous = size, run.seconds


def report_cost_estimates():
    """Print the section that compares the cost model with the runs of the preceding sections."""
    heading(
        "Estimated and measured cost",
        "When `solve` or `scatter` refuses a call, it states an estimate of the time and memory. "
        "The table compares this estimate with the runs of the preceding sections; each row names "
        "a function in `benchmarks/timing/cases.py` and its arguments, and the memory is what the "
        "call adds to the peak of the process.",
    )
    table(
        "Case",
        "Estimated time and memory",
        "Measured / estimated time",
        "Measured / estimated memory",
        "Time to refuse (s)",
    )
    for name, run in RUNS.items():
        # The estimate does not cover the evaluation of fields.
        if run.estimate and "fields" not in name:
            seconds, gigabytes, refusal_seconds = run.estimate
            values = run.seconds / seconds, run.added_gigabytes / gigabytes, refusal_seconds
            row(name, f"{seconds:.2g} s, {gigabytes:.2g} GB", *(f"{x:.2f}" for x in values))
