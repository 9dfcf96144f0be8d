"""Speed and memory, side by side with the modules of the paper's method and with finite elements.

    python -m benchmarks.run [SECTION ...]

Prints Markdown tables, and draws build/benchmark/error_against_time.png. Run nothing beside it.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np

import rse
from rse.compendium import style
from rse.compendium.verdicts import Reference, load

from . import cases
from .measure import RUNS, STAGES, measure


def table(*header):
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|", flush=True)


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def cost(run):
    return f"{run.seconds:.3g} s, {run.gigabytes:.2f} GB"


def worst(run, k):
    return np.max(abs(run.values[:, None] - k).min(axis=0) / abs(k))


def twenty_modes():
    k = Reference.load("cylinder_eps9").k(m=1, parity="+")
    return k[k.real < 6]


def expansion():
    table("Task", "`expand`", "The paper's modules", "Ratio of times", "Largest difference")
    for title, name in (("Cylinder", "cylinder"), ("Quarter sphere", "quarter")):
        ours, plain = measure(f"expand_{name}", repeats=3), measure(f"modules_{name}", repeats=3)
        k = plain.values[(plain.values.real > 0.1) & (abs(plain.values) < 12.5)]
        ratio = f"{plain.seconds / ours.seconds:.1f}"
        row(title, cost(ours), cost(plain), ratio, f"{worst(ours, k):.0e}")
    names = [*dict.fromkeys(STAGES.values()), "other", "BLAS"]
    table("Share of the time", *names[:-1], "in BLAS and LAPACK")
    for title, case in (
        ("`expand`, cylinder", "expand_cylinder"),
        ("`expand`, quarter sphere", "expand_quarter"),
        ("`solve`, cylinder", "solve_cylinder"),
    ):
        shares = measure(case, profile=True).shares
        row(title, *(f"{shares.get(name, 0):.0%}" for name in names))


def growth():
    table("R kmax", "N₁", "`expand`, cylinder", "Exponent of time in N₁")
    before = None
    for kmax in (30, 44, 65, 96):
        run = measure("expand_cylinder", kmax)
        size = rse.expand(
            cases.CYLINDER, kmax, static="none", m=1, parity=1, k=(1, 2), min_q=5
        ).basis_size[0]
        slope = (
            f"{np.log(run.seconds / before[1]) / np.log(size / before[0]):.1f}" if before else ""
        )
        row(kmax, size, cost(run), slope)
        before = size, run.seconds


def solver():
    table(
        "Task",
        "`solve`",
        "Its worst error",
        "Finite elements",
        "Their worst error",
        "Ratio of times",
    )
    wide, quarter, cube = (
        Reference.load(n).k() for n in ("cylinder_eps9", "quarter_sphere", "cube")
    )
    fem_cube, fem_quarter = measure("fem", "cube_task"), measure("fem", "quarter_sphere_task")
    twenty = measure("solve_cylinder", repeats=5), measure("fem", "cylinder_task", repeats=5)
    many = measure("solve_wide", repeats=3), measure("fem_wide", repeats=3)
    for title, ours, peer, k in (
        ("Cylinder, 20 modes, 1e-4", *twenty, twenty_modes()),
        (f"Cylinder, {wide.size} modes, 1e-4", *many, wide),
        ("Quarter sphere, 1e-4", measure("solve_quarter", repeats=3), fem_quarter, quarter),
        ("Cube, 1e-3", measure("solve_cube", 1e-3), fem_cube, cube),
        ("Cube, 1e-4", measure("solve_cube", 1e-4), fem_cube, cube),
        ("Cube, 1e-5", measure("solve_cube", 1e-5), fem_cube, cube),
    ):
        errors = [f"{worst(run, k):.1e}" for run in (ours, peer)]
        row(
            title,
            cost(ours),
            errors[0],
            cost(peer),
            errors[1],
            f"{ours.seconds / peer.seconds:.2g}",
        )
    run = measure("solve_no_symmetry", threads=2)
    row(f"No symmetry, {run.values.size} modes, 1e-3, two cores", cost(run), "", "", "", "")


def precision():
    k, curves = twenty_modes(), {}
    table("Cylinder, 20 modes", "Cost", "Worst error")
    for label, runs in (
        ("`solve`", {f"tol = {t:.0e}": ("solve_cylinder", t) for t in (1e-4, 1e-5, 1e-6, 1e-7)}),
        ("finite elements", {f"order {n}": ("fem", "cylinder", n, n - 1) for n in (4, 5, 6, 7, 8)}),
    ):
        for setting, call in runs.items():
            run = measure(*call)
            curves.setdefault(label.strip("`"), []).append((run.seconds, worst(run, k)))
            row(f"{label}, {setting}", cost(run), f"{worst(run, k):.1e}")
    style.use()
    figure, ax = plt.subplots(figsize=(style.COLUMN, 2.6), layout="constrained")
    for (label, points), marker in zip(curves.items(), "os", strict=True):
        ax.loglog(*np.transpose(points), marker + "-", label=label)
    ax.set(xlabel="time on one core (s)", ylabel="worst relative error of 20 modes")
    ax.xaxis.set(major_locator=plt.LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}")
    ax.tick_params(axis="x", which="minor", labelbottom=False)
    ax.legend()
    style.save(figure, "build/benchmark", "error_against_time")


def observables():
    table("Nanodisk", "Cost", "Ratio to `solve`")
    solve = measure("solve_nanodisk", repeats=3)
    row(f"`solve`, {solve.values.size} modes", cost(solve), 1)
    both = measure("solve_nanodisk_and_fields", repeats=3)
    extra = both.seconds - solve.seconds
    row(
        "Their fields at 10⁴ points",
        f"{extra:.3g} s, {both.gigabytes:.2f} GB",
        f"{extra / solve.seconds:.1f}",
    )
    for count in (1, 1000):
        run = measure("scatter_nanodisk", count, repeats=3)
        row(
            f"`scatter`, {count} point{'s' * (count > 1)}",
            cost(run),
            f"{run.seconds / solve.seconds:.1f}",
        )


def materials():
    table(
        "Body", "`solve`", "With a constant ε", "Ratio", "500 points", "With a constant ε", "Ratio"
    )
    for name in cases.DISPERSIVE:
        cells = []
        for case in ("solve_material", "scatter_material"):
            ours, constant = (measure(case, name, frozen, repeats=3) for frozen in (False, True))
            cells += [cost(ours), cost(constant), f"{ours.seconds / constant.seconds:.1f}"]
        row(name, *cells)
    table("Task", "`solve`", "Its worst error", "Finite elements", "Their worst error", "Ratio")
    k = Reference.load("metal_spheroid").k()
    ours = measure("solve_material", "metal_spheroid", False, repeats=5)
    peer = measure("fem", "device_task", "metal_spheroid", *cases.SPHEROID_PEER, repeats=3)
    errors = [f"{worst(run, k):.1e}" for run in (ours, peer)]
    ratio = f"{ours.seconds / peer.seconds:.2g}"
    row("metal_spheroid, 1e-4", cost(ours), errors[0], cost(peer), errors[1], ratio)


def crystals():
    table("Body", "`solve`", "With a constant scalar ε", "Ratio")
    for name in cases.INHOMOGENEOUS:
        ours, scalar = (
            measure("solve_inhomogeneous", name, own, repeats=3) for own in (False, True)
        )
        row(name, cost(ours), cost(scalar), f"{ours.seconds / scalar.seconds:.1f}")


def devices():
    table("Body", "`solve`", "In free space", "Ratio", "200 points", "In free space", "Ratio")
    for name in cases.STANDING:
        cells = []
        for case, repeats in (("solve_standing", 3), ("scatter_standing", 1)):
            ours, free = (measure(case, name, own, repeats=repeats) for own in (False, True))
            cells += [cost(ours), cost(free), f"{ours.seconds / free.seconds:.1f}"]
        row(name, *cells)
    table("Task", "`solve`", "Its worst error", "Finite elements", "Their worst error", "Ratio")
    k = Reference.load("box_on_glass").k()
    peer = measure("fem", "prism_task", "box_on_glass")
    for tol in (1e-3, 1e-4):
        ours = measure("solve_standing", "box_on_glass", False, tol)
        errors = [f"{worst(run, k):.1e}" for run in (ours, peer)]
        ratio = f"{ours.seconds / peer.seconds:.2g}"
        row(f"box_on_glass, {tol:.0e}", cost(ours), errors[0], cost(peer), errors[1], ratio)
    table("A spheroid", "`solve`", "Ratio")
    runs = {
        own: measure("solve_spheroid", own, repeats=3) for own in ("plain", "turned", "sampled")
    }
    for kind, run in runs.items():
        row(kind, cost(run), f"{run.seconds / runs['plain'].seconds:.1f}")


def large():
    table("Task", "`rse`", "Its worst error", "The peer", "Its worst error", "Ratio")

    def compare(title, ours, peer, true):
        errors = [f"{worst(run, true):.1e}" for run in (ours, peer)]
        row(
            title,
            cost(ours),
            errors[0],
            cost(peer),
            errors[1],
            f"{ours.seconds / peer.seconds:.2g}",
        )

    for name, order, repeats in (("microring", 3, 3), ("micropillar", 5, 1)):
        ours = measure("solve_large", name, repeats=repeats)
        peer = measure("fem", "large_task", name, order, repeats=repeats)
        compare(f"{name}, 1e-4", ours, peer, Reference.load(name).k())
    ours = measure("scatter_large", "long_spheroid", repeats=5)
    peer = measure("fem", "large_task", "long_spheroid", 3, repeats=5)
    true = np.array([point["extinction"] for point in load("long_spheroid")["lit_from_above"]])
    compare("long_spheroid, 1e-3", ours, peer, true)
    ours, peer = (measure(f"{own}_glass_sphere", 50, repeats=5) for own in ("solve", "newton"))
    assert ours.values.size == peer.values.size
    compare(f"Glass sphere, {ours.values.size} modes", ours, peer, peer.values)

    table("Task", "Cost", "Results")
    for title, *call in (
        ("microring, Q > 1e4, every m", "solve_ring_without_m"),
        ("flat_cell", "scatter_large", "flat_cell"),
        ("wide_cylinder, two m", "solve_large", "wide_cylinder"),
        ("ring_on_oxide", "solve_large", "ring_on_oxide"),
        ("box_on_glass, 200 points from above", "scatter_standing_box_from_above"),
    ):
        run = measure(*call)
        row(title, cost(run), run.values.size)


def sizes():
    for title, case, steps in (
        ("Ring's radius (µm)", "solve_ring", (0.8, 1.7, 3.7, 8)),
        ("Glass sphere's radius (µm)", "solve_glass_sphere", (50, 150, 500)),
        ("Coated sphere's size parameter", "scatter_coated_sphere", (20, 63, 200)),
    ):
        table(title, "Cost", "Results", "Exponent of time")
        before = None
        for size in steps:
            run = measure(case, size)
            slope = np.log(run.seconds / before[1]) / np.log(size / before[0]) if before else None
            row(size, cost(run), run.values.size, f"{slope:.1f}" if before else "")
            before = size, run.seconds


def estimates():
    """Of every call of `solve` and `scatter` in the sections before."""
    table("Case", "Estimate", "Measured time over it", "Added memory over it", "Refusal (s)")
    for name, run in RUNS.items():
        if run.estimate and "fields" not in name:
            seconds, gigabytes, refusing = run.estimate
            ratios = run.seconds / seconds, run.added_gigabytes / gigabytes, refusing
            row(name, f"{seconds:.2g} s, {gigabytes:.2g} GB", *(f"{own:.2f}" for own in ratios))


def run_sections(about, sections):
    """Those that the command line names, or all."""
    by_name = {section.__name__: section for section in sections}
    parser = argparse.ArgumentParser(description=about.splitlines()[0])
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(by_name))
    chosen = parser.parse_args().sections or by_name
    if unknown := set(chosen) - set(by_name):
        parser.error(f"unknown section {unknown.pop()!r}: choose from {', '.join(by_name)}")
    for name in chosen:
        by_name[name]()


if __name__ == "__main__":
    plain = [expansion, growth, solver, precision, observables]
    run_sections(__doc__, [*plain, materials, crystals, devices, large, sizes, estimates])
