"""The section of the timing benchmark on layered and metal substrates."""

import subprocess

import numpy as np

from rse.compendium.verdicts import Reference, load

from ..bodies.layered import LAYERED
from ..markdown import heading, paragraph, row, table
from .measure import measure
from .sections import largest_error, print_comparison_row, simplified_cells, start_comparison_table

SETTING_FIELDS = "order", "levels", "h_body", "h_outside", "margin", "width", "depth", "angle"
# These finite-element settings are listed from the cheapest to the most accurate. Each was the
# cheapest for its error, in a search over at least 200 settings for each device.
MODE_SETTINGS = {
    "disk_on_wafer": [
        (3, 1, 300, 400, 60, 700, 2000, 45),
        (3, 2, 300, 550, 60, 700, 2000, 45),
        (4, 2, 220, 400, 120, 700, 2000, 65),
        (4, 2, 160, 800, 60, 700, 3000, 55),
    ],
    "patch_on_mirror": [
        (2, 4, 12, 600, 25, 200, 2500, 55),
        (2, 5, 20, 250, 150, 400, 2500, 45),
        (3, 4, 12, 400, 50, 200, 2500, 65),
        (3, 5, 12, 600, 50, 200, 1500, 65),
    ],
}
SPECTRUM_SETTINGS = {
    "disk_on_wafer": [
        (3, 2, 220, 550, 120, 1000, 3000, 45),
        (3, 2, 220, 550, 60, 700, 4500, 45),
        (3, 2, 110, 800, 60, 1000, 4500, 65),
        (4, 3, 220, 550, 60, 700, 3000, 45),
    ],
    "patch_on_mirror": [
        (2, 6, 12, 90, 150, 200, 2500, 55),
        (3, 4, 12, 400, 50, 200, 2500, 65),
        (3, 5, 12, 400, 50, 200, 2500, 65),
        (4, 6, 12, 400, 50, 200, 1500, 55),
    ],
}
# The finite elements find every mode with this number of sampled frequencies in each block.
SAMPLES = {"disk_on_wafer": 17, "patch_on_mirror": 4}


def _cells_against_glass(case, name):
    """Return the cells that compare a device with its body on glass, or say that a call failed."""
    try:
        return simplified_cells(case, name, repeats=1)
    except subprocess.CalledProcessError:
        return ["Failed", "", ""]


def _fem_runs(task, name, settings, *arguments):
    """Yield a run of this finite-element task for each of the settings."""
    for values in settings:
        setting = dict(zip(SETTING_FIELDS, values, strict=True))
        yield measure("fem", task, name, setting, *arguments, repeats=2)


def _print_rows_against_fem(title, rse_run, fem_runs, true, tol):
    """Print two rows: for the first of the `fem_runs` within `tol`, and within the error of `rse`.

    If no run is accurate enough, the row shows the last one.
    """
    runs = list(fem_runs)
    for label, error in ((f"{tol:.0e}", tol), ("equal error", largest_error(rse_run, true))):
        fem_run = next((run for run in runs if largest_error(run, true) <= error), runs[-1])
        print_comparison_row(f"{title}, {label}", rse_run, fem_run, true)


def report_layered_substrates():
    """Print the section on the cost of layered and metal substrates."""
    heading(
        "The cost of layered and metal substrates",
        "Each body is timed on its layers and on plain glass, at the default tolerances. `solve` "
        "searches every symmetry block, and `scatter` is given light from above.",
    )
    table(
        "Body",
        "`solve`",
        "`solve` on glass",
        "Ratio of the times",
        "`scatter` at 200 wavelengths",
        "`scatter` on glass",
        "Ratio of the times",
    )
    for name in LAYERED:
        solve_cells = _cells_against_glass("solve_layered", name)
        row(name, *solve_cells, *_cells_against_glass("scatter_layered", name))
    paragraph(
        "In the next table, both methods search the values of m that the reference covers. The "
        "finite elements have the cheapest known setting that reaches the default `tol` or, in the "
        "rows with equal error, the true error of `rse`. Their settings were tuned against the "
        "reference, and they give no error estimate."
    )
    start_comparison_table()
    for name, samples in SAMPLES.items():
        rse_run = measure("solve_listed_blocks", name, repeats=2)
        fem_runs = _fem_runs("layered_modes_task", name, MODE_SETTINGS[name], samples)
        _print_rows_against_fem(f"{name}, modes", rse_run, fem_runs, Reference.load(name).k(), 1e-4)
        true = np.array([point["extinction"] for point in load(name)["lit_from_above"]])
        rse_run = measure("scatter_layered", name, False, true.size, repeats=2)
        fem_runs = _fem_runs("layered_spectrum_task", name, SPECTRUM_SETTINGS[name])
        title = f"{name}, extinction at {true.size} wavelengths"
        _print_rows_against_fem(title, rse_run, fem_runs, true, 1e-3)
