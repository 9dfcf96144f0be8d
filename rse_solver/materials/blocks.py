"""Split the rows of a table into blocks of numbers, each under its header."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import groupby

from rse_solver.materials import alignment, cells, headers
from rse_solver.materials.cells import Row
from rse_solver.materials.headers import ABSCISSAS, Heading

_EXAMPLE = 'such as "wavelength (nm), n, k" or "energy (eV), eps1, eps2"'
_MOST_WORDS = 24  # of a header whose names hold the separator
_LEAST_ROWS = 3  # of a table without any heading; fewer lines of numbers may be a preamble


@dataclass
class Block:
    """Rows of numbers under one header, and the comment lines between those rows."""

    header: Row
    headings: list[Heading]
    data: list[Row]
    comments: list[Row] = field(default_factory=list)


def split(rows: list[Row]) -> list[Block]:
    """Return the blocks of a table. No block of numbers is left out without an error."""
    blocks = list(_blocks(rows))
    for block in blocks:
        width = len(block.headings)
        block.data = alignment.with_blank_cells(_without_row_count(block.data), width)
        if wide := next((row for row in block.data if row.width > width), None):
            raise ValueError(
                f"line {wide.line} has more columns than the header in line {block.header.line}: "
                "name every column in the header, or remove the line if it is not data"
            )
    return blocks


def has_header(rows: list[Row]) -> bool:
    """Return whether a header with known columns stands above any of the numbers."""
    return any(_header(titles, run) for titles, run in _runs(rows) if run)


def has_table(rows: list[Row]) -> bool:
    """Return whether the rows hold a table of numbers, even one whose columns are unclear."""
    return any(_is_table(titles, run) for titles, run in _runs(rows) if run)


def _is_table(titles: list[Row], data: list[Row]) -> bool:
    numeric = sum(1 < row.numbers == sum(map(bool, row.cells)) for row in data)
    return numeric >= _LEAST_ROWS or bool(_header(titles, data) or _unknown_header(titles, data))


def _runs(rows: list[Row]) -> Iterator[tuple[list[Row], list[Row]]]:
    """Yield each run of data rows with the text above it. A footer comes with an empty run."""
    titles: list[Row] = []
    for numeric, group in groupby(rows, key=_is_data):
        if numeric:
            yield titles, list(group)
            titles = []
        else:
            titles = list(group)
    yield titles, []


def _blocks(rows: list[Row]) -> Iterator[Block]:
    """A header may have titles above it, and units or remarks below."""
    block = None
    unnamed = None  # the first numbers without a header, and the text above them
    for titles, run in _runs(rows):
        if not run:
            if block:
                _require_remarks(titles, last=True)
        elif found := _header(titles, run):
            if unnamed and _is_table(*unnamed):
                raise _needs_header(*unnamed)
            if block:
                yield block
            block = found
        elif block:
            if _unknown_header(titles, run):
                raise _needs_header(titles, run)
            _require_remarks(titles)
            block.data.extend(run)
            block.comments.extend(titles)
        elif not unnamed or not _is_table(*unnamed):
            unnamed = titles, run
    if block:
        yield block
    elif unnamed:
        raise _needs_header(*unnamed)


def _needs_header(titles: list[Row], data: list[Row]) -> ValueError:
    title = _unknown_header(titles, data) or (titles[-1] if titles else None)
    seen = f"in place of {title.quoted}" if title else "and there is none"
    return ValueError(
        f"the columns are unclear: the numbers from line {data[0].line} on need a header "
        f"{_EXAMPLE}, {seen}. Write one, or remove those lines if they are not optical constants"
    )


def _is_data(row: Row) -> bool:
    filled = [cell for cell in row.cells if cell]
    return Row(row.line, filled[:1]).numbers == 1 or (row.numbers > 1 and not row.is_comment)


def _require_remarks(rows: list[Row], *, last: bool = False) -> None:
    """Text amid the numbers might begin another table. At the end, a footer may stand."""
    for row in rows:
        if not row.is_comment and (row.numbers or not last):
            raise ValueError(
                f"{row.quoted} is neither a header nor numbers: begin it with # if it is a "
                "remark, and keep only one material in a file"
            )


def _without_row_count(data: list[Row]) -> list[Row]:
    """Return the rows without a short first one that counts the others, as optool writes it."""
    first, *others = data
    is_count = first.cells[0] == str(len(others))
    if is_count and all(first.cells[: first.width]) and others and first.width < others[0].width:
        return others
    return data


def _header(titles: list[Row], data: list[Row]) -> Block | None:
    width = max(row.width for row in data)
    for i, row in reversed(list(enumerate(titles))):
        names = _names(row, width)
        headings = [headers.heading(name) for name in names]
        quantities = {heading.quantity for heading in headings} - {""}
        if quantities & ABSCISSAS.keys() and quantities - ABSCISSAS.keys():
            for below in titles[i + 1 :]:
                for column, unit in enumerate(_units(below)[: len(headings)]):
                    if not headings[column].unit:
                        headings[column] = headings[column]._replace(unit=unit)
            return Block(Row(row.line, names), headings, data)
    return None


def _unknown_header(titles: list[Row], data: list[Row]) -> Row | None:
    """Return the title that names some of these columns, but too few to be read, or None."""
    if all(row.numbers < 2 for row in data):
        return None
    width = max(row.width for row in data)
    for row in reversed(titles):
        words = _words(row)
        if headers.heading(" ".join(words)).quantity:
            return row
        for quantity, unit in map(headers.heading, _names(row, width)):
            # A remark in prose can mention the wavelength too, but rarely with its unit.
            if quantity and (len(words) == width or (unit and quantity != "unit")):
                return row
    return None


def _units(row: Row) -> list[str]:
    """Return the unit that each cell below a header is, or an empty text for other cells."""
    texts = cells.without_comment_mark(row.cells) if row.spaced_text else row.cells
    prose = any(text.isalpha() and len(text) > 1 and not headers.unit_of(text) for text in texts)
    # In prose, "a" is an article and not the ångström.
    return ["" if prose and text.lower() == "a" else headers.unit_of(text) for text in texts]


def _words(row: Row) -> list[str]:
    words = row.cells[: row.width]
    if len(words) == 1:  # it has another separator than the numbers
        words = re.split(r"\s*[,;\t]\s*|\s+", words[0])
    return cells.without_comment_mark(words)


def _names(row: Row, width: int) -> list[str]:
    """A header's cells. The separator may have split one, as in "Wavelength, µm"."""
    names = _words(row)
    whole = all(headers.heading(name).quantity not in ("", "unit") for name in names)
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

    joined = list(grouped(0, width)[1])
    known = [all(headers.heading(name).quantity for name in choice) for choice in (names, joined)]
    return names if known == [True, False] else joined  # the rows may be short instead
