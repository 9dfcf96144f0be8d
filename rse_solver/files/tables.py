"""Columns of numbers as a table: for the terminal, for Jupyter and for a spreadsheet."""

import csv
from html import escape
from typing import Any

from rse_solver.support.arrays import Array
from rse_solver.support.atomic import Location, replacing

Table = dict[str, Array]  # columns of one length, by their headers

_SHOWN = 60  # rows, before the middle is left out
_LAST = 5  # rows that are shown after the gap
_FORMATS = {  # by the first word of the header
    "re": ".7g",
    "im": ".4g",
    "error": ".1e",
    "fit": ".1e",
    "wavelength": ".7g",
    "frequency": ".6e",
    "energy": ".7g",
    "q": ".4g",
    "k": ".7g",
    **dict.fromkeys(("extinction", "scattering", "absorption", "backscatter"), ".5g"),
    "parity": "+d",
}


def write_csv(table: Table, path: Location) -> None:
    header = [_as_text(name) for name in table]
    encoding = "ascii" if "".join(header).isascii() else "utf-8-sig"  # Excel needs the mark
    # Some spreadsheets split at a semicolon or a tab, unless it is quoted.
    splits = any(mark in name for name in header for mark in ";\t")
    with replacing(path) as temporary, temporary.open("w", newline="", encoding=encoding) as file:
        csv.writer(file, quoting=csv.QUOTE_ALL if splits else csv.QUOTE_MINIMAL).writerow(header)
        csv.writer(file).writerows(
            zip(*(column.tolist() for column in table.values()), strict=True)
        )


def _as_text(name: str) -> str:
    """A spreadsheet would run a user's name that starts like a formula."""
    return f"'{name}" if name.lstrip().startswith(tuple("=+-@")) else name


def frame(table: Table) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_pandas needs pandas: pip install pandas, or use to_csv") from None
    return pandas.DataFrame(table)


def _cells(table: Table, *, whole: bool) -> list[list[str]]:
    """The header, and the rows with their numbers."""
    formats = [_FORMATS.get(name.split("_")[0], "") for name in table]

    def row(i: int) -> list[str]:
        return [str(i), *map(format, (column[i] for column in table.values()), formats)]

    count = len(next(iter(table.values())))
    if whole or count <= _SHOWN:
        return [["", *table], *map(row, range(count))]
    first = map(row, range(_SHOWN - _LAST))
    last = map(row, range(count - _LAST, count))
    return [["", *table], *first, ["..."] * (len(table) + 1), *last]


def text(table: Table, caption: str, *, whole: bool = False) -> str:
    cells = _cells(table, whole=whole)
    if len(cells) == 1:
        return caption
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in cells]
    return "\n".join([*lines, caption])


def html(table: Table, caption: str) -> str:
    header, *rows = _cells(table, whole=False)
    body = _html_row(header, "th") + "".join(_html_row(row, "td") for row in rows)
    return f"<table>{body}</table><p>{escape(caption)}</p>"


def _html_row(cells: list[str], tag: str) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
