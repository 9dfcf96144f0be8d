"""The sheets of an Excel workbook, as rows of cells."""

import io
import warnings
from contextlib import closing
from typing import Any

from rse_solver.materials import blocks, cells
from rse_solver.materials.cells import Row

_REMEDY = "save the sheet as CSV"


def sheets(content: bytes) -> dict[str, list[Row]]:
    """Return the rows of each sheet that holds a table of numbers, by the title of the sheet."""
    values, formulas = (_cells(content, data_only) for data_only in (True, False))
    found = {title: _rows(values[title], formulas[title]) for title in values}
    return {title: rows for title, rows in found.items() if blocks.has_table(rows)} or found


def _cells(content: bytes, data_only: bool) -> dict[str, list[list[tuple[Any, str]]]]:
    """Return the value and the type of each cell, by sheets and rows."""
    try:
        import openpyxl
    except ImportError:
        raise ValueError(
            f"a workbook needs the package openpyxl: run pip install openpyxl, or {_REMEDY}"
        ) from None
    found = {}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they concern styles and charts, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
            with closing(book):
                for sheet in book.worksheets:
                    sheet.reset_dimensions()  # some programs record too small a range
                    found[sheet.title] = [
                        [(cell.value, cell.data_type) for cell in row] for row in sheet.iter_rows()
                    ]
    except Exception as error:  # a damaged archive raises errors of many types
        raise ValueError(f"it is not a readable .xlsx workbook ({error}): {_REMEDY}") from None
    return found


def _rows(values: list[list[tuple[Any, str]]], formulas: list[list[tuple[Any, str]]]) -> list[Row]:
    # Numbers that are stored as text can have a decimal comma, so they decide the mark.
    texts = [
        Row(line, [value.strip() for value, _ in row if isinstance(value, str)])
        for line, row in enumerate(values, 1)
    ]
    mark = cells.decimal_mark(texts)
    rows = [
        Row(line, [_text(*cell, written, mark) for cell, (written, _) in zip(*pair, strict=True)])
        for line, pair in enumerate(zip(values, formulas, strict=True), 1)
    ]
    return [row for row in rows if any(row.cells)]


def _text(value: Any, kind: str, written: Any, mark: str) -> str:
    """Return a cell as the text that a CSV file would hold."""
    if isinstance(value, float):
        return repr(value).replace(".", mark)
    if value is None and written is not None and kind != "str":  # "str" is an empty result
        return "a formula without a stored value; open and save the workbook to compute it"
    return "" if value is None else str(value).replace("−", "-").strip()
