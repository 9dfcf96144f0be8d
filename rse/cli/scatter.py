"""`rse scatter`: the spectrum of a simple shape."""

import argparse
from typing import Any

import numpy as np

from rse.cli import outputs, resonator
from rse.cli.resonator import number, real
from rse.files import tables
from rse.materials import substrates
from rse.results.plane_wave import PlaneWave
from rse.results.scattering import columns, refuse_t_matrix_file
from rse.solver.scattering import scatter
from rse.support import checks, memory

HELP = "compute the cross-sections of a simple shape"
_BYTES_PER_POINT = 2000  # at least: its row of text, and its part of the T-matrix


def _axis_or_number(text: str) -> str | complex:
    return text.lower() if text.lower() in ("x", "y", "z") else number(text)


def configure(parser: argparse.ArgumentParser) -> None:
    vector: dict[str, Any] = {"type": _axis_or_number, "nargs": "+", "metavar": "V"}
    for own in resonator.shape_parsers(parser):
        add = own.add_argument
        add("--points", type=real, default=101, help="evenly spaced in the range (default: 101)")
        add("--direction", **vector, help="x, y, z or three numbers (default: the mean of all)")
        add("--polarization", **vector, help="of the electric field, likewise (default: none)")
        add("--tol", type=real, default=1e-3, help="relative error (default: 1e-3)")
        outputs.add_options(
            own, saved="a .tmat.h5 file (on a substrate, .h5)", drawn="the cross-sections"
        )


def _light(options: argparse.Namespace) -> dict[str, Any]:
    """Checked before the work."""
    given = {"direction": options.direction, "polarization": options.polarization}
    light = {name: own[0] if own and len(own) == 1 else own for name, own in given.items()}
    for name, own in light.items():
        if isinstance(own, complex | float | int) or (isinstance(own, list) and len(own) != 3):
            raise ValueError(f"--{name} must be x, y, z or three numbers")
        if isinstance(own, list) and any(isinstance(entry, str) for entry in own):
            raise ValueError(f"--{name} must be one letter or three numbers")
    if options.polarization and not options.direction:
        raise ValueError("--polarization needs --direction")
    if options.substrate and not options.direction:
        raise ValueError(
            "--substrate needs --direction, as the average over all has no meaning there: "
            "light from above has --direction 0 0 -1"
        )
    PlaneWave.or_average(**light, substrate=substrates.checked(options.substrate))
    return light


def run(options: argparse.Namespace) -> None:
    outputs.check(options)
    light = _light(options)
    if options.substrate and options.save:
        refuse_t_matrix_file(options.save)
    name, (first, last) = resonator.spectral_range(options)
    count = checks.integer("--points", options.points, 1)
    memory.require(_BYTES_PER_POINT * count, f"a spectrum of {count:g} points")
    values: dict[str, Any] = {name: np.linspace(first, last, 1 if first == last else count)}
    if not options.save:  # a file is to answer for any light
        values["direction"] = light["direction"]
    with outputs.printed_warnings(options):
        result = scatter(
            resonator.body(options), **resonator.settings(options), tol=options.tol, **values
        )
    caption = "For a plane wave." if options.direction else "Averaged over all orientations."
    outputs.write(
        options,
        tables.text(columns(result, **light), caption, whole=True),
        csv=lambda path: result.to_csv(path, **light),
        save=result.save,
        draw=lambda ax: result.plot(ax, **light),
    )
