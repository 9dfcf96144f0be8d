"""`rse solve`: the modes of a simple shape."""

import argparse
import dataclasses
import os
import sys
import warnings
from pathlib import Path
from typing import Any

from rse.files import tables
from rse.geometry import bodies
from rse.results.modes import Modes, caption, columns
from rse.solver.search import solve
from rse.support import atomic, parsing, units

HELP = "find the resonances of a simple shape"
_SHAPES: dict[str, type[bodies.Body]] = {
    shape.__name__.lower(): shape
    for shape in (
        bodies.Sphere,
        bodies.Cylinder,
        bodies.Spheroid,
        bodies.Cone,
        bodies.Torus,
        bodies.Box,
        bodies.Ellipsoid,
        bodies.Wedge,
    )
}
_SETTINGS = ("unit", "medium", "min_q", "tol", "m", "parity", "max_seconds")
_RANGES = {"k": "vacuum wave numbers", "wavelength": "vacuum wavelengths", "frequency": "Hz"}


def _number(text: str) -> complex:
    try:
        return parsing.number("it", text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _real(text: str) -> float:
    if (value := _number(text)).imag:
        raise argparse.ArgumentTypeError(f"{text!r} must be real")
    return float(value.real)


def configure(parser: argparse.ArgumentParser) -> None:
    shapes = parser.add_subparsers(dest="shape", required=True)
    for name, shape in _SHAPES.items():
        summary = (shape.__doc__ or "").partition("\n")[0]
        own = shapes.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        for field in dataclasses.fields(shape)[2:]:  # after eps and center
            own.add_argument(
                "--" + field.name.replace("_", "-"),
                type=_real,
                nargs=3 if field.name == "size" else None,
                help="full extents" if field.name in ("size", "height") else None,
                required=field.default is dataclasses.MISSING,
                default=field.default,
            )
        _add_options(own)


def _add_options(parser: argparse.ArgumentParser) -> None:
    material = parser.add_mutually_exclusive_group(required=True).add_argument
    material("--eps", type=_number, help="permittivity; loss is a positive imaginary part")
    material("--index", type=_number, help="refractive index, likewise")
    span = parser.add_mutually_exclusive_group(required=True).add_argument
    for name, meaning in _RANGES.items():
        span(
            f"--{name}",
            type=_real,
            nargs=2,
            metavar=("FROM", "TO"),
            help=f"the range, in {meaning}",
        )
    add = parser.add_argument
    add("--unit", help=f"of length: {', '.join(units.METRES)}; a frequency needs it")
    add("--medium", type=_real, default=1.0, help="permittivity of the surroundings (default: 1)")
    add("--min-q", type=_real, default=5.0, help="leave out broader modes (default: 5)")
    add("--tol", type=_real, default=1e-4, help="relative error of k (default: 1e-4)")
    add("--m", type=_real, help="only this azimuthal number")
    add("--parity", type=_real, help="only this parity under z -> -z: +1 or -1")
    add("--max-seconds", type=_real, default=300.0, help="size limit of a basis (default: 300)")
    file: dict[str, Any] = {"type": atomic.expanded, "metavar": "FILE"}
    add("--csv", **file, help="write the table")
    add("--save", **file, help="write an HDF5 file for rse.load")
    add("--plot", **file, help="draw Q against frequency, as .png, .pdf or .svg")


def run(options: argparse.Namespace) -> None:
    _check_outputs(options)
    shape = _SHAPES[options.shape]
    given = vars(options)
    if options.index is not None and options.index.real <= 0:
        raise ValueError(f"--index must have a positive real part, not {options.index.real:g}")
    settings = {name: given[name] for name in _SETTINGS}
    settings |= {name: sorted(given[name]) for name in _RANGES if given[name]}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        sizes = {field.name: given[field.name] for field in dataclasses.fields(shape)[2:]}
        body = shape(eps=options.eps if options.index is None else _squared(options.index), **sizes)
        modes = solve(body, **settings)
    for warning in caught:
        print(f"rse solve: warning: {warning.message}", file=sys.stderr)
    # Files first, as a closed pipe ends the command; and one failure must not lose the rest.
    failures = []
    for path, write in (
        (options.csv, Modes.to_csv),
        (options.save, Modes.save),
        (options.plot, _plot),
    ):
        try:
            if path:
                write(modes, path)
        except OSError as error:
            failures.append(error)
    print(tables.text(columns(modes), caption(modes), whole=True))
    if failures:
        raise failures[0]


def _squared(index: complex) -> complex:
    return complex(index) * index  # a power would raise on overflow, where a body names the cause


def _plot(modes: Modes, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained")
    modes.plot(figure.subplots())
    with atomic.replacing(path) as temporary:
        figure.savefig(temporary, format=path.suffix[1:].lower(), dpi=200)


def _check_outputs(options: argparse.Namespace) -> None:
    """Before the work, so that none of it is lost."""
    paths = [path for path in (options.csv, options.save, options.plot) if path]
    for path in paths:
        atomic.check_writable(path)
    files = [os.path.realpath(path) for path in paths if not path.is_char_device()]
    if len(set(files)) < len(files):
        raise ValueError("--csv, --save and --plot need different files")
    if options.plot and options.plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise ValueError(f"--plot must end in .png, .pdf or .svg, not {options.plot.name!r}")
