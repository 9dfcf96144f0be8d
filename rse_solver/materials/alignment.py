"""Find the blank cells of a table whose columns are separated by spaces."""

import re
from typing import NamedTuple

import numpy as np

from rse_solver.materials.cells import Row
from rse_solver.support.arrays import Array


class _Layout(NamedTuple):
    """Where a cell stands in its line, counted in characters."""

    start: int
    end: int
    point: int  # the decimal mark, or the end of a whole number
    gap: int  # the spaces before the cell


def with_blank_cells(rows: list[Row], width: int) -> list[Row]:
    """Return the rows with `width` cells each, of which the missing ones are blank.

    Only its position shows to which column a number in a short row belongs. The row is refused
    unless each number lines up with one column of the complete rows.
    """
    short = [row for row in rows if row.spaced_text and len(row.cells) < width]
    if not short:
        return rows
    complete = [layout for layout in map(_layouts, rows) if len(layout) == width]
    table = np.array(complete, int).reshape(-1, width, len(_Layout._fields))
    columns = [_Column.of(table[:, i]) for i in range(width)] if complete else []
    padded = bool((table[:, 1:, -1] > 1).any())
    filled = {row.line: _aligned(row, columns, padded, width) for row in short}
    return [filled.get(row.line, row) for row in rows]


def _layouts(row: Row) -> list[_Layout]:
    layouts = []
    for match in re.finditer(r"(\s*)(([^\s.,]*)\S*)", row.spaced_text.expandtabs()):
        if match[2]:
            layouts.append(_Layout(*match.span(2), match.end(3), len(match[1])))
    return layouts


class _Column(NamedTuple):
    """The least and the greatest of each position, over the complete rows."""

    least: _Layout
    most: _Layout

    @classmethod
    def of(cls, layouts: Array) -> "_Column":
        return cls(_Layout(*layouts.min(axis=0)), _Layout(*layouts.max(axis=0)))

    def overlaps(self, cell: _Layout) -> bool:
        return cell.start < self.most.end and self.least.start < cell.end

    def lines_up(self, cell: _Layout) -> bool:
        """Return whether the cell shares the column's left edge, right edge or decimal mark."""
        return any(self.least[i] == self.most[i] == cell[i] for i in range(3))

    def has_double_gap(self, cell: _Layout) -> bool:
        """Return whether the cell follows twice the fixed run of spaces that the column has."""
        return self.least.gap == self.most.gap < cell.gap and cell.gap >= 2 * self.most.gap


def _aligned(row: Row, columns: list[_Column], padded: bool, width: int) -> Row:
    cells = [""] * width
    layouts = _layouts(row)
    previous = -1
    for text, layout in zip(row.cells, layouts, strict=False):
        under = [i for i, column in enumerate(columns) if column.overlaps(layout)]
        if len(under) != 1 or under[0] <= previous or not columns[under[0]].lines_up(layout):
            break
        # A doubled gap can be an empty cell between two separators.
        if under[0] == previous + 1 and columns[under[0]].has_double_gap(layout):
            break
        cells[previous := under[0]] = text
    else:
        # Between single spaces, numbers of equal length line up even if a cell was left out.
        if len(layouts) == len(row.cells) and (padded or previous == width - 1):
            return row._replace(cells=cells)
    raise ValueError(
        f"{row.quoted} has {len(row.cells)} of the {width} columns, and its spacing does not show "
        "which are blank: remove the line, or separate the cells of the table by semicolons"
    )
