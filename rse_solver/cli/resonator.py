"""The options that describe a resonator and a range, which `rse solve` and `rse scatter` share."""

import argparse
import dataclasses
import re
from collections.abc import Iterator
from typing import Any

from rse_solver.geometry import bodies, curves, sampling
from rse_solver.geometry.body import Body
from rse_solver.materials.database import material
from rse_solver.materials.material import Material
from rse_solver.materials.reading import read_material
from rse_solver.support import atomic, parsing, refractive_index, units

_SHAPES: dict[str, type[Body]] = {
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
_MEANINGS = {"size": "full extents", "height": "full extent", "rounding": "radius of the edges"}
_RANGES = {
    "k": "vacuum wave numbers",
    "wavelength": "vacuum wavelengths",
    "frequency": "Hz",
    "energy": "eV",
}
# The name of a database page never ends in one of these.
_FILE_SUFFIXES = ".csv", ".tsv", ".txt", ".dat", ".yml", ".yaml", ".mat", ".lnk", ".xlsx"


def number(text: str) -> complex:
    try:
        return parsing.number("it", text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def real(text: str) -> float:
    if (value := number(text)).imag:
        raise argparse.ArgumentTypeError(f"{text!r} must be real")
    return float(value.real)


def _constant(text: str) -> complex:
    try:
        return number(text)
    except argparse.ArgumentTypeError as error:
        raise argparse.ArgumentTypeError(f"{error}; a named material needs --material") from None


def _substrate(text: str) -> complex | str:
    return text if text.lower() == "pec" else number(text)


def _sizes(shape: type[Body]) -> tuple[dataclasses.Field, ...]:
    return dataclasses.fields(shape)[len(dataclasses.fields(Body)) :]


def shape_parsers(parser: argparse.ArgumentParser) -> Iterator[argparse.ArgumentParser]:
    """One for each shape, to which a command adds its own options."""
    shapes = parser.add_subparsers(dest="shape", required=True)
    for name, shape in _SHAPES.items():
        summary = (shape.__doc__ or "").partition("\n")[0]
        own = shapes.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        for field in _sizes(shape):
            own.add_argument(
                "--" + field.name.replace("_", "-"),
                type=real,
                nargs=3 if field.name == "size" else None,
                help=_MEANINGS.get(field.name),
                required=field.default is dataclasses.MISSING,
                default=field.default,
            )
        _add_options(own)
        yield own


def _add_options(parser: argparse.ArgumentParser) -> None:
    made_of = parser.add_mutually_exclusive_group(required=True).add_argument
    made_of(
        "--eps",
        type=_constant,
        nargs="+",
        help="permittivity; loss is a positive imaginary part. A crystal has three values, along "
        "x, y and z, or nine, row by row",
    )
    made_of("--index", type=_constant, nargs="+", help="refractive index: one value, or three")
    made_of(
        "--material",
        nargs="+",
        help="a book and page of refractiveindex.info, as Au/Johnson, or a file: one, or three",
    )
    parser.add_argument("--material-unit", help="of that file's wavelengths or energies")
    span = parser.add_mutually_exclusive_group(required=True).add_argument
    for name, meaning in _RANGES.items():
        span(
            f"--{name}",
            type=real,
            nargs=2,
            metavar=("FROM", "TO"),
            help=f"the range, in {meaning}",
        )
    add = parser.add_argument
    add("--unit", help=f"of length: {', '.join(units.METRES)}; needed for Hz, eV and materials")
    add("--medium", type=real, default=1.0, help="permittivity of the surroundings (default: 1)")
    add(
        "--substrate",
        type=_substrate,
        help="permittivity of a half space on which the body stands, or pec for a ground plane",
    )
    add("--max-seconds", type=real, default=300.0, help="size limit of a basis (default: 300)")


def settings(options: argparse.Namespace) -> dict[str, Any]:
    return {name: vars(options)[name] for name in ("unit", "medium", "substrate", "max_seconds")}


def spectral_range(options: argparse.Namespace) -> tuple[str, list[float]]:
    name, ends = units.only_one(**{name: vars(options)[name] for name in _RANGES})
    if name not in units.symbols(options.unit):
        raise ValueError(f"--{name} needs the unit of length, as in --unit nm")
    return name, ends


def body(options: argparse.Namespace) -> Body:
    shape = _SHAPES[options.shape]
    sizes = {field.name: vars(options)[field.name] for field in _sizes(shape)}
    centred = shape(eps=_eps(options), **sizes)
    if options.substrate is None:
        return centred
    depth = sampling.maximum(centred.faces(), lambda points: -points[..., 2], curves.SAMPLES)
    return dataclasses.replace(centred, center=(0, 0, depth))


def _eps(options: argparse.Namespace) -> Any:
    entries: list[Any]
    if options.material is not None:
        if options.unit is None:
            raise ValueError("--material needs the unit of length, as in --unit nm")
        names = _one_or_three("--material", options.material)
        entries = [_material(name, options.material_unit) for name in names]
    elif options.material_unit:
        raise ValueError("--material-unit needs --material")
    elif options.index is not None:
        entries = [
            refractive_index.squared("--index", n) for n in _one_or_three("--index", options.index)
        ]
    elif len(options.eps) == 9:
        entries = [options.eps[row : row + 3] for row in (0, 3, 6)]
    else:
        entries = _one_or_three("--eps", options.eps, ", or nine for a full tensor")
    return entries if entries[1:] else entries[0]


def _one_or_three(option: str, values: list[Any], or_else: str = "") -> list[Any]:
    if len(values) not in (1, 3):
        allowed = f"one value, or three along x, y and z{or_else}"
        raise ValueError(f"{option} takes {allowed}; it has {len(values)}")
    return values


def _material(name: str, unit: str | None) -> Material:
    path = atomic.expanded(name)
    if path.is_file() or unit or path.suffix.lower() in _FILE_SUFFIXES or len(path.parts) > 2:
        try:
            return read_material(path, unit)
        except ValueError as error:
            raise ValueError(
                re.sub(r'unit="([\w/]+)"', r"--material-unit \1", str(error))
            ) from None
    return material(name)
