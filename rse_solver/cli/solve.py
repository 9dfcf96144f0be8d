"""The command `rse solve`, which finds the modes of a simple shape."""

import argparse

from rse_solver.cli import outputs, resonator_options, surroundings_options
from rse_solver.cli.values import parse_real
from rse_solver.files import tables
from rse_solver.modes.solve import solve
from rse_solver.results.resonances import table_caption, table_columns

HELP = "find the resonances of a simple shape"


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the shapes and the options of `rse solve` to its parser."""
    for shape_parser in resonator_options.shape_parsers(parser):
        add = shape_parser.add_argument
        add(
            "--min-q",
            type=parse_real,
            default=5.0,
            help="leave out the modes whose quality factor Q is below this (default: 5)",
        )
        add(
            "--tol",
            type=parse_real,
            default=1e-4,
            help="target for the relative error of k (default: 1e-4)",
        )
        add("--m", type=parse_real, help="find only the modes with this azimuthal number")
        add(
            "--parity",
            type=parse_real,
            help="find only the modes with this parity under z -> -z: +1 or -1",
        )
        outputs.add_options(
            shape_parser,
            save_format="an HDF5 file",
            plot_content="Q against the wavelength (without --unit, against Re k)",
        )


def run(options: argparse.Namespace) -> None:
    """Find the modes that the options describe, print them, and write the files."""
    outputs.check_paths(options)
    quantity, ends = resonator_options.spectral_range(options)
    arguments = {key: vars(options)[key] for key in ("min_q", "tol", "m", "parity")}
    arguments[quantity] = sorted(ends)
    with outputs.printed_warnings(options):
        modes = solve(
            resonator_options.build_body(options),
            **resonator_options.solver_arguments(options, surroundings_options.build(options)),
            **arguments,
        )
    text = tables.to_text(table_columns(modes), table_caption(modes), all_rows=True)
    table = table_columns(modes, for_file=True) | outputs.energy_column(options, modes)
    outputs.write(options, text, table=table, save=modes.save, draw=modes.plot)
