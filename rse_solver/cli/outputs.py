"""What `rse solve` and `rse scatter` print and write."""

import argparse
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from rse_solver.files import tables
from rse_solver.results.modes import Modes
from rse_solver.results.scattering import Scattering
from rse_solver.support import atomic


def add_options(parser: argparse.ArgumentParser, *, saved: str, drawn: str) -> None:
    add = partial(parser.add_argument, type=atomic.expanded, metavar="FILE")
    add("--csv", help="write the table")
    add("--save", help=f"write {saved} for rse.load")
    add("--plot", help=f"draw {drawn}, as .png, .pdf or .svg")


def check(options: argparse.Namespace) -> None:
    """Before the work, so that none of it is lost."""
    paths = [path for path in (options.csv, options.save, options.plot) if path]
    for path in paths:
        atomic.check_writable(path)
    files = [os.path.realpath(path) for path in paths if not path.is_char_device()]
    if len(set(files)) < len(files):
        raise ValueError("--csv, --save and --plot need different files")
    for name in options.material or ():
        if os.path.realpath(atomic.expanded(name)) in files:
            raise ValueError(f"an output would replace the material's file, {name}")
    if options.plot and options.plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"--plot must end in .png, .pdf or .svg, not {options.plot.name!r}")


@contextmanager
def printed_warnings(options: argparse.Namespace) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    for warning in caught:
        print(f"rse {options.command}: warning: {warning.message}", file=sys.stderr)


def energy_column(options: argparse.Namespace, result: Modes | Scattering) -> tables.Table:
    """Return the column that a table gains at its end if the range was given in eV."""
    return {"energy_ev": result.energy} if options.energy else {}


def write(
    options: argparse.Namespace,
    text: str,
    *,
    table: tables.Table,
    save: Callable[[Path], None],
    draw: Callable[[Any], Any],
) -> None:
    """Files first, as a closed pipe ends the command; and one failure must not lose the rest."""
    failures = []
    csv = partial(tables.write_csv, table)
    writers = (options.csv, csv), (options.save, save), (options.plot, partial(_plot, draw))
    for path, writer in writers:
        try:
            if path:
                writer(path)
        except OSError as error:
            failures.append(error)
    print(text)
    if failures:
        raise failures[0]


def _plot(draw: Callable[[Any], Any], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained")
    draw(figure.subplots())
    with atomic.replacing(path) as temporary:
        figure.savefig(temporary, format=path.suffix[1:].lower(), dpi=200)
