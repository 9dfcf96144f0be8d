"""A table of optical constants: one or more blocks of numbers, each under its header."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import groupby

import numpy as np

from rse.materials import cells, headers
from rse.materials.cells import Row
from rse.materials.curves import Table
from rse.materials.headers import PLACES, Heading
from rse.materials.measured import Measured
from rse.support.arrays import Array

_EXAMPLE = 'such as "wavelength (nm), n, k" or "energy (eV), eps1, eps2"'
_COMMENT = "#", "%", "//", "!"
_ERROR_CELL = re.compile(r"##+|#[A-Z/0]+[!?]|#N/?[AV]")  # of a spreadsheet
_MOST_WORDS = 24  # of a header whose names hold the separator
_SITE_HEADERS = {"wl", "n"}, {"wl", "k"}  # refractiveindex.info's export, which is in µm


@dataclass(frozen=True)
class _Block:
    header: Row
    headings: list[Heading]
    data: list[Row]


@dataclass(frozen=True)
class _Column:
    wavelength: Array  # in µm
    values: Array
    lines: Array
    name: str


def read(text: str, name: str, unit: str | None) -> Measured:
    blocks = list(_blocks(cells.rows(text)))
    if not blocks:
        raise ValueError("it has no rows of two or more numbers")
    mark = cells.decimal_mark([row for block in blocks for row in block.data])
    columns: dict[str, _Column] = {}
    for block in blocks:
        for quantity, column in _columns(block, mark, unit):
            if columns.setdefault(quantity, column) is not column:
                raise ValueError(f"{quantity} is given twice, again in line {block.header.line}")
    return Measured(*_index(columns), name)


def _blocks(rows: list[Row]) -> Iterator[_Block]:
    """A header may have titles above it, and units or remarks below."""
    block = None
    titles: list[Row] = []
    for numeric, group in groupby(rows, key=_is_data):
        run = list(group)
        if not numeric:
            titles = run
        elif found := _header(titles, run):
            if block:
                yield block
            block = found
        elif block:
            _require_remarks(titles)
            block.data.extend(run)
    if block:
        _require_remarks([row for row in titles if row.line > block.data[-1].line], last=True)
        yield block
    elif any(map(_is_data, rows)):
        seen = f"not {', '.join(titles[-1].cells)!r}" if titles else "and there is none"
        raise ValueError(f"the columns are unclear: they need a header {_EXAMPLE}, {seen}")


def _is_data(row: Row) -> bool:
    filled = [cell for cell in row.cells if cell]
    return Row(row.line, filled[:1]).numbers == 1 or (row.numbers > 1 and not _is_comment(row))


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith(_COMMENT) and not _ERROR_CELL.fullmatch(row.cells[0])


def _require_remarks(rows: list[Row], *, last: bool = False) -> None:
    """Text amid the numbers might begin another table. At the end, a footer may stand."""
    for row in rows:
        if not _is_comment(row) and (row.numbers or not last):
            raise ValueError(
                f"line {row.line} is no header and no numbers: {' '.join(row.cells)!r}"
            )


def _header(titles: list[Row], data: list[Row]) -> _Block | None:
    width = max(len(_trimmed(row.cells)) for row in data)
    for i, row in reversed(list(enumerate(titles))):
        names = _names(row, width)
        headings = [headers.heading(name) for name in names]
        quantities = {own.quantity for own in headings} - {""}
        if quantities & PLACES.keys() and quantities - PLACES.keys():
            for below in titles[i + 1 :]:
                for column, cell in enumerate(below.cells[: len(headings)]):
                    if not headings[column].unit:
                        headings[column] = headings[column]._replace(unit=headers.unit_of(cell))
            return _Block(Row(row.line, names), headings, data)
    return None


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((i + 1 for i, cell in enumerate(row) if cell), default=0)]


def _names(row: Row, width: int) -> list[str]:
    """A header's cells. The separator may have split one, as in "Wavelength, µm"."""
    names = _trimmed(row.cells)
    if len(names) == 1:  # it has another separator than the numbers
        names = re.split(r"\s*[,;\t]\s*|\s+", names[0])
    if names[0] in _COMMENT:
        names = names[1:]
    whole = all(headers.heading(name).quantity not in ("", "place") for name in names)
    if whole or not width < len(names) <= _MOST_WORDS:
        return names

    @cache
    def grouped(start: int, count: int) -> tuple[int, tuple[str, ...]]:
        """The words from `start` on as `count` names, and how much of those is understood."""
        if not count:
            return (0, ()) if start == len(names) else (-_MOST_WORDS * 2, ())
        choices = []
        for end in range(start + 1, len(names) - count + 2):
            name = " ".join(names[start:end])
            merit, rest = grouped(end, count - 1)
            choices.append((merit + sum(map(bool, headers.heading(name))), (name, *rest)))
        return max(choices, key=lambda choice: choice[0])

    return list(grouped(0, width)[1])


def _columns(block: _Block, mark: str, unit: str | None) -> Iterator[tuple[str, _Column]]:
    names = block.header.cells
    quantities = [own.quantity for own in block.headings]
    unknown = [
        name
        for i, name in enumerate(names)
        if not quantities[i] and any(cells.number(_cell(row, i), mark) for row in block.data)
    ]
    if unknown and not {"k", "eps2"} & set(quantities):
        raise ValueError(
            f"the column {unknown[0]!r} is unclear: name the loss k or eps2, or remove that column"
        )
    for row in block.data:
        if len(_trimmed(row.cells)) > len(names):
            raise ValueError(
                f"line {row.line} has more columns than the header in line {block.header.line}"
            )
    place, own_unit = _place(block, unit)
    for i, quantity in enumerate(quantities):
        if quantity and quantity not in PLACES:
            rows = [row for row in block.data if _cell(row, i)]  # n and k may cover other ranges
            if not rows:
                raise ValueError(f"the column {names[i]!r} is empty")
            where, values = (_numbers(rows, j, names[j], mark) for j in (place, i))
            lines = np.array([row.line for row in rows])
            wavelength = headers.in_microns(where, own_unit)
            if (bad := ~((wavelength > 0) & np.isfinite(wavelength))).any():
                raise ValueError(f"{names[place]!r} must be positive, in line {lines[bad][0]}")
            yield quantity, _Column(wavelength, values, lines, names[i])


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _numbers(rows: list[Row], column: int, name: str, mark: str) -> Array:
    values = [cells.number(_cell(row, column), mark) for row in rows]
    for row, value in zip(rows, values, strict=True):
        if value is None or not np.isfinite(value):
            raise ValueError(f"{name!r} is no number in line {row.line}: {_cell(row, column)!r}")
    return np.array(values)


def _place(block: _Block, unit: str | None) -> tuple[int, str]:
    """The column of the wavelength, energy or frequency, and its unit."""
    places = [i for i, own in enumerate(block.headings) if own.quantity in PLACES]
    for i in sorted(places, key=lambda i: block.headings[i].unit != unit):
        quantity, written = block.headings[i]
        if written in PLACES[quantity]:
            if unit not in (None, written):
                raise ValueError(f"the header says {written}, but unit is {unit!r}")
            return i, written
    for i in places:
        if unit in PLACES[block.headings[i].quantity]:
            return i, unit or ""
    name = block.header.cells[places[0]]
    if unit:
        raise ValueError(f"unit is {unit!r}, which the column {name!r} cannot have")
    named = zip(block.header.cells, block.headings, strict=True)
    if {cell.lower() for cell, own in named if own.quantity} in _SITE_HEADERS:
        return places[0], "um"
    example = "nm" if block.headings[places[0]].quantity == "wavelength" else "eV"
    raise ValueError(
        f'the unit of the column {name!r} is unclear: pass one, as in unit="{example}"'
    )


def _index(columns: dict[str, _Column]) -> tuple[Table, Table | None]:
    """n and k. With both these and eps in the table, they are taken as they are."""
    for loss in filter(None, map(columns.get, ("k", "eps2"))):
        if (negative := loss.values < 0).any():
            raise ValueError(
                f"the sign of loss is unclear: {loss.name!r} is {loss.values[negative][0]:g} in "
                f"line {loss.lines[negative][0]}. Here loss is positive: change the sign if the "
                "table has n - ik, or set noise to 0"
            )
    if "n" in columns and ("k" in columns or "eps2" not in columns):
        n = columns["n"]
        if (negative := n.values < 0).any():
            raise ValueError(f"{n.name!r} is negative in line {n.lines[negative][0]}: is it eps?")
        return _table(n), _table(columns["k"]) if "k" in columns else None
    real = columns.get("eps1") or columns.get("eps_r")
    if not real or ("k" in columns and "eps2" not in columns):
        found = " and ".join(repr(own.name) for own in columns.values())
        raise ValueError(
            f"the columns are unclear: it needs n and k, or eps1 and eps2, not {found}"
        )
    imaginary = columns.get("eps2")
    if imaginary and not np.array_equal(real.wavelength, imaginary.wavelength):
        raise ValueError(f"{real.name!r} and {imaginary.name!r} must be given in the same rows")
    index = np.sqrt(real.values + 1j * (abs(imaginary.values) if imaginary else 0))
    return Table.of(real.wavelength, index.real), Table.of(real.wavelength, index.imag)


def _table(column: _Column) -> Table:
    return Table.of(column.wavelength, column.values)
