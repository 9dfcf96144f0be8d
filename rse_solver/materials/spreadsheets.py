"""A table of optical constants: one or more blocks of numbers, each under its header."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from rse_solver.materials import abscissas, blocks, cells, consistency, curves, headers
from rse_solver.materials.blocks import Block
from rse_solver.materials.cells import Row
from rse_solver.materials.curves import Table
from rse_solver.materials.measured import Measured
from rse_solver.support.arrays import Array


@dataclass(frozen=True)
class _Column:
    wavelength: Array  # in µm
    values: Array
    lines: Array
    name: str
    unit: str  # of the abscissa in the file
    header: str  # the line of its header, and the sheet if there are several


def read(
    sheets: Mapping[str, list[Row]], name: str, unit: str | None, *, sign_is_known: bool = False
) -> Measured:
    """Return the material in these rows, which are given by the titles of their sheets.

    A text file is one sheet without a title. n and k may be on different sheets.
    `sign_is_known` says that the file's format defines loss as k > 0. A dip below zero is then
    noise, which is kept as it is in the database's pages.
    """
    columns: dict[str, _Column] = {}
    for title, rows in sheets.items():
        sheet = f"sheet {title!r}, " if title else ""
        try:
            found = list(_sheet_columns(rows, sheet, unit))
        except ValueError as error:
            raise ValueError(f"{sheet}{error}") from None
        for quantity, column in found:
            if (first := columns.setdefault(quantity, column)) is not column:
                raise ValueError(
                    f"{quantity} is given twice, as {first.name!r} in {first.header} and as "
                    f"{column.name!r} in {column.header}: keep one material in a file, with each "
                    "quantity under one heading"
                )
    if not columns:
        raise ValueError("it has no rows of two or more numbers")
    written = [column.unit for column in columns.values()]
    if unit not in (None, *written):
        raise ValueError(f"the header says {written[0]}, but unit is {unit!r}: leave unit out")
    _require_positive_loss(columns, sign_is_known)
    n, k = _index(columns)
    return Measured(n, curves.without_placeholder(k, n), name)


def _sheet_columns(rows: list[Row], sheet: str, unit: str | None) -> Iterator[tuple[str, _Column]]:
    found = blocks.split(rows)
    mark = cells.decimal_mark([row for block in found for row in block.data])
    for block in found:
        _require_known_loss(block, mark)
        names = block.header.cells
        for abscissa, abscissa_unit, value_columns in abscissas.series(block, mark, unit):
            given = [row for row in block.data if any(map(row.cell, value_columns))]
            wavelength = headers.in_microns(_numbers(given, abscissa, names, mark), abscissa_unit)
            if (bad := np.flatnonzero(~((wavelength > 0) & np.isfinite(wavelength)))).size:
                raise ValueError(
                    f"{names[abscissa]!r} must be positive, in line {given[bad[0]].line}: "
                    "correct or remove that line"
                )
            for i in value_columns:
                filled = [j for j, row in enumerate(given) if row.cell(i)]  # ranges may differ
                if not filled:
                    raise ValueError(f"the column {names[i]!r} is empty: fill it, or remove it")
                data = [given[j] for j in filled]
                values = _numbers(data, i, names, mark, thousands=False)
                if i == value_columns[0]:
                    consistency.refuse_metadata(given, wavelength, abscissa, value_columns[-1])
                consistency.refuse_second_set(block, data, wavelength[filled], values)
                lines = np.array([row.line for row in data])
                header = f"{sheet}line {block.header.line}"
                column = _Column(wavelength[filled], values, lines, names[i], abscissa_unit, header)
                yield block.headings[i].quantity, column


def _require_known_loss(block: Block, mark: str) -> None:
    """Refuse a block whose loss may be in a column that would be ignored or misread."""
    has_loss = any(heading.quantity in ("k", "eps2") for heading in block.headings)
    for i, (quantity, unit) in enumerate(block.headings):
        column = f"the column {block.header.cells[i]!r}"
        if quantity == "k" and unit == "cm-1":
            raise ValueError(
                f"{column} in line {block.header.line} is in 1/cm, but k has no unit: convert "
                "an absorption coefficient α to k = αλ/4π"
            )
        if not (quantity or has_loss) and any(cells.number(r.cell(i), mark) for r in block.data):
            raise ValueError(
                f"{column} is unclear, in line {block.header.line}: name the loss k or eps2, or "
                "remove that column"
            )


def _numbers(
    rows: list[Row], column: int, names: list[str], mark: str, *, thousands: bool = True
) -> Array:
    """Return a column as numbers. Without `thousands`, a cell like 1,523 must be a fraction."""
    values = [cells.number(row.cell(column), mark) for row in rows]
    for row, value in zip(rows, values, strict=True):
        text = row.cell(column)
        if value is None or not np.isfinite(value):
            raise ValueError(
                f"{names[column]!r} is no number in line {row.line}: {text!r}. Correct or remove "
                "that line"
            )
        if not thousands and cells.is_ambiguous(text, mark):
            raise ValueError(
                f"the decimal mark is unclear in line {row.line}: write {text!r} with {mark!r} "
                "like the other numbers, or without a separator of thousands"
            )
    return np.array(values)


def _require_positive_loss(columns: dict[str, _Column], sign_is_known: bool) -> None:
    for loss in filter(None, map(columns.get, ("k", "eps2"))):
        if sign_is_known and loss is columns.get("k") and not curves.has_reversed_sign(loss.values):
            continue
        if (negative := loss.values < 0).any():
            raise ValueError(
                f"the sign of loss is unclear: {loss.name!r} is {loss.values[negative][0]:g} in "
                f"line {loss.lines[negative][0]}. Here loss is positive: change the sign if the "
                "table has n - ik, or set noise to 0"
            )


def _index(columns: dict[str, _Column]) -> tuple[Table, Table | None]:
    """n and k. With both these and eps in the table, they are taken as they are."""
    if "n" in columns and ("k" in columns or "eps2" not in columns):
        n = columns["n"]
        if (negative := n.values < 0).any():
            raise ValueError(f"{n.name!r} is negative in line {n.lines[negative][0]}: is it eps?")
        _require_each_block_used(columns, n, columns.get("k"))
        return _table(n), _table(columns["k"]) if "k" in columns else None
    real = columns.get("eps1") or columns.get("eps_r")
    if not real or ("k" in columns and "eps2" not in columns):
        found = " and ".join(f"{column.name!r} ({column.header})" for column in columns.values())
        raise ValueError(
            f"the columns are unclear: it needs n and k, or eps1 and eps2, not {found}"
        )
    _require_each_block_used(columns, real, columns.get("eps2"))
    wavelength, eps = _permittivity(real, columns.get("eps2"))
    index = np.sqrt(eps)
    return Table.of(wavelength, index.real), Table.of(wavelength, index.imag)


def _require_each_block_used(columns: dict[str, _Column], *used: _Column | None) -> None:
    taken = [column.header for column in used if column]
    for column in columns.values():
        if column.header not in taken:
            raise ValueError(
                f"the block under {column.header} repeats the optical constants under "
                f"{taken[0]} in another form: remove one of the two blocks"
            )


def _permittivity(real: _Column, imaginary: _Column | None) -> tuple[Array, Array]:
    """Return wavelengths and eps there. Parts on different grids are interpolated linearly."""
    if not imaginary or np.array_equal(real.wavelength, imaginary.wavelength):
        return real.wavelength, real.values + 1j * (abs(imaginary.values) if imaginary else 0)
    first, second = _table(real), _table(imaginary)
    shortest, longest = zip(first.span, second.span, strict=True)
    wavelength = np.union1d(real.wavelength, imaginary.wavelength)
    wavelength = wavelength[(max(shortest) <= wavelength) & (wavelength <= min(longest))]
    if not wavelength.size:
        raise ValueError(f"{real.name!r} and {imaginary.name!r} have no wavelengths in common")
    return wavelength, first(wavelength) + 1j * abs(second(wavelength))


def _table(column: _Column) -> Table:
    return Table.of(column.wavelength, column.values)
