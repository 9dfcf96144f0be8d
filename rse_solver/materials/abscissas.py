"""Pair each column of optical constants with its wavelengths, energies or frequencies."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from rse_solver.materials import cells, headers
from rse_solver.materials.blocks import Block
from rse_solver.materials.headers import ABSCISSAS

_SITE_HEADERS = {"wl", "n"}, {"wl", "k"}  # refractiveindex.info's export, which is in µm
_EXAMPLE_UNITS = {
    "wavelength": 'unit="nm"',
    "energy": 'unit="eV"',
    "frequency": 'unit="THz"',
    "angular frequency": 'unit="rad/s", or unit="rad/fs" for multiples of 1e15 rad/s',
}
_ROUNDED_CONSTANTS = 2e-3  # authors convert with 1240 eV nm or 3e8 m/s, which is off by 7e-4


class Series(NamedTuple):
    """The index of an abscissa column, its unit, and the columns of values that belong to it."""

    abscissa: int
    unit: str
    values: list[int]


def series(block: Block, mark: str, unit: str | None) -> Iterator[Series]:
    """Yield the series of a block. `unit` is for an abscissa whose heading gives none."""
    for abscissas, values in _groups(block):
        chosen, chosen_unit = _choose(block, abscissas, unit)
        # The user settles a disagreement by passing the unit of the column to take.
        if sum(block.headings[i].unit == unit for i in abscissas) != 1:
            for other in abscissas:
                if other != chosen:
                    _require_agreement(block, chosen, chosen_unit, other, mark)
        for column in range(values[0], values[-1]):
            if not block.headings[column].quantity:
                _require_no_abscissa(block, column, chosen, mark)
        yield Series(chosen, chosen_unit, values)


def _groups(block: Block) -> list[tuple[list[int], list[int]]]:
    """Return pairs of abscissa columns, which must say the same, and their value columns."""
    is_abscissa = {
        i: heading.quantity in ABSCISSAS
        for i, heading in enumerate(block.headings)
        if heading.quantity
    }
    runs = [list(run) for _, run in groupby(is_abscissa, key=is_abscissa.__getitem__)]
    first = 0 if is_abscissa[runs[0][0]] else 1
    abscissas, values = runs[first::2], runs[1 - first :: 2]
    if len(abscissas) == len(values):  # each stands on the same side of its values
        return list(zip(abscissas, values, strict=True))
    return [([i for run in abscissas for i in run], [i for run in values for i in run])]


def _choose(block: Block, columns: list[int], unit: str | None) -> tuple[int, str]:
    """Return the first of these abscissa columns whose unit is known, and that unit."""
    for i in sorted(columns, key=lambda i: block.headings[i].unit != unit):
        quantity, written = block.headings[i]
        if written in ABSCISSAS[quantity]:
            return i, written
    for i in columns:
        quantity, written = block.headings[i]
        hertz = written if written in headers.RADIANS else unit or ""
        if quantity == "angular frequency" and (radians := headers.RADIANS.get(hertz)):
            if unit == radians:
                return i, radians
            raise ValueError(
                f"the column {block.header.cells[i]!r} in line {block.header.line} is an angular "
                f'frequency, but {hertz} counts cycles: pass unit="{radians}" if its numbers '
                f'count radians, or name the column "frequency ({hertz})" if they count cycles'
            )
        if unit and unit in ABSCISSAS[quantity]:
            return i, unit
    name, quantity = block.header.cells[columns[0]], block.headings[columns[0]].quantity
    if unit:
        raise ValueError(f"unit is {unit!r}, which the column {name!r} cannot have")
    named = zip(block.header.cells, block.headings, strict=True)
    if {cell.lower() for cell, heading in named if heading.quantity} in _SITE_HEADERS:
        return columns[0], "um"
    raise ValueError(
        f"the unit of the column {name!r} is unclear, in line {block.header.line}: pass one, as "
        f"in {_EXAMPLE_UNITS[quantity]}"
    )


def _require_agreement(block: Block, chosen: int, unit: str, other: int, mark: str) -> None:
    """Refuse a second abscissa column unless it repeats the first, perhaps in another unit."""
    texts = {row.line: (row.cell(chosen), row.cell(other)) for row in block.data}
    numbers = {line: [cells.number(text, mark) for text in pair] for line, pair in texts.items()}
    lines = [line for line, pair in numbers.items() if all(pair)]
    if not lines:
        return
    first, second = np.array([numbers[line] for line in lines]).T
    rounding = np.array([sum(map(cells.rounding, texts[line])) for line in lines])

    def differences(other_unit: str) -> list[int]:
        tolerance = 0 if other_unit == unit else rounding + _ROUNDED_CONSTANTS
        with np.errstate(all="ignore"):
            ratio = headers.in_microns(first, unit) / headers.in_microns(second, other_unit)
            return [lines[i] for i in np.flatnonzero(abs(np.log(abs(ratio))) > tolerance)]

    quantity, written = block.headings[other]
    possible = ABSCISSAS[quantity]
    candidates = [written] if written in possible else sorted(possible)
    if differing := min(map(differences, candidates), key=len):
        names = " and ".join(repr(block.header.cells[i]) for i in sorted([chosen, other]))
        raise ValueError(
            f"the columns {names} give different wavelengths in line {differing[0]}: put each "
            "directly before the column of values that belongs to it, or remove one of them"
        )


def _require_no_abscissa(block: Block, column: int, abscissa: int, mark: str) -> None:
    """Refuse an unknown column between two value columns if it may be a second abscissa."""
    known, unknown = (
        [x for row in block.data if (x := cells.number(row.cell(i), mark)) is not None]
        for i in (abscissa, column)
    )
    if not known or not unknown or known == unknown:
        return
    steps = np.diff(unknown)
    ordered = len(unknown) > 1 and ((steps > 0).all() or (steps < 0).all())
    overlapping = max(min(known), min(unknown)) <= min(max(known), max(unknown))
    name = block.header.cells[column]
    if not name or headers.suggests_abscissa(name) or (ordered and overlapping):
        raise ValueError(
            f"column {column + 1} ({name!r}) in line {block.header.line} may be a second "
            f"abscissa: if it is, name it like {block.header.cells[abscissa]!r}, with its unit. "
            "Otherwise remove it"
        )
