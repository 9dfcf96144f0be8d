"""Refuse numbers that do not belong to a table: lines of metadata, and second data sets.

Rows may come in any order, and rows at one wavelength are averaged. So only patterns that a
single measurement would hardly show are refused.
"""

from itertools import pairwise

import numpy as np

from rse_solver.materials.blocks import Block
from rse_solver.materials.cells import Row
from rse_solver.support.arrays import Array

_LEAST_ORDERED = 3  # rows that show that a table is sorted, since any two rows are in order
_LEAST_SWEEP = 5  # rows; ten shuffled ones form two such sweeps once in several thousand tables
_ONE_MATERIAL = "keep one data set in a file, and give each axis of a crystal a separate file"


def _is_sorted(values: Array) -> bool:
    steps = np.diff(values)
    return bool((steps >= 0).all() or (steps <= 0).all())


def refuse_metadata(rows: list[Row], wavelength: Array, abscissa: int, last_value: int) -> None:
    """Raise an error for a row that seems to describe the table instead of the material."""
    if _counts_the_others(rows, wavelength, abscissa):
        raise ValueError(
            f"{rows[0].quoted} seems to give the number of rows: remove it, or write "
            f"{len(rows) - 1} with a decimal mark if it is data"
        )
    complete = np.flatnonzero([bool(row.cell(last_value)) for row in rows])
    if not complete.size or complete.size == len(rows):
        return
    known = wavelength[complete]
    sorted_table = complete.size >= _LEAST_ORDERED and _is_sorted(known)
    # Beyond the complete rows, a short one lies outside the material's range and does no harm.
    inside = (known.min() <= wavelength) & (wavelength <= known.max())
    for i in np.setdiff1d(np.flatnonzero(inside), complete):
        after = int(np.searchsorted(complete, i))
        neighbours = known[max(after - 1, 0) : after + 1]
        in_order = neighbours.min() <= wavelength[i] <= neighbours.max()
        cut_short = i == 0 and len(rows[0].cells) <= last_value
        if rows[i].width > 1 and (cut_short or (sorted_table and not in_order)):
            raise ValueError(
                f"{rows[i].quoted} is shorter than the other rows and out of their order: remove "
                "it if it is not data, or else sort the rows"
            )


def _counts_the_others(rows: list[Row], wavelength: Array, abscissa: int) -> bool:
    first, *others = rows
    count = str(len(others))
    if count not in first.cells or len(others) < _LEAST_ORDERED or not _is_sorted(wavelength[1:]):
        return False
    continues = _is_sorted(wavelength) and wavelength[0] != wavelength[1]
    only_integer = not any(row.cell(abscissa).isdecimal() for row in others)
    return not continues or (first.cell(abscissa) == count and only_integer)


def refuse_second_set(block: Block, rows: list[Row], wavelength: Array, values: Array) -> None:
    """Raise an error if these rows of one column cover some wavelengths a second time."""
    lines = np.array([row.line for row in rows])
    after_comments = np.searchsorted(lines, [comment.line for comment in block.comments])
    if (start := _first_overlap(wavelength, after_comments)) is not None:
        comment = block.comments[int(np.flatnonzero(after_comments == start)[0])]
        raise ValueError(
            f"after {comment.quoted} the same wavelengths are covered again: {_ONE_MATERIAL}. "
            "If this is one data set, remove that line and sort the rows"
        )
    for start in (
        _overlap_after_empty_line(block, lines, wavelength),
        _second_sweep(wavelength),
        _repetition(block, rows, wavelength, values),
    ):
        if start is not None:
            raise ValueError(
                f"from line {lines[start]} on the same wavelengths are covered again: "
                f"{_ONE_MATERIAL}. To merge and average the rows instead, sort them and remove "
                "any empty lines and columns of labels"
            )


def _first_overlap(wavelength: Array, starts: Array) -> int | None:
    """Return the first of these starts whose section overlaps an earlier one, or None.

    Sections may meet at their ends, as the ranges of two instruments do.
    """
    edges = np.unique([0, *starts, len(wavelength)]).astype(int)
    sections = [wavelength[start:end] for start, end in pairwise(edges)]
    low, high = np.array([(section.min(), section.max()) for section in sections]).T
    for i in range(1, len(sections)):
        same = (low[:i] == low[i]) & (high[:i] == high[i])
        if (same | ((low[:i] < high[i]) & (low[i] < high[:i]))).any():
            return int(edges[i])
    return None


def _overlap_after_empty_line(block: Block, lines: Array, wavelength: Array) -> int | None:
    all_lines = np.array([row.line for row in block.data])
    steps = np.diff(all_lines)
    if not steps.size:
        return None
    starts = np.searchsorted(lines, all_lines[1:][steps > steps.min()])  # it may be double-spaced
    if all(len(part) > 1 and _is_sorted(part) for part in np.split(wavelength, starts)):
        return _first_overlap(wavelength, starts)
    return None


def _second_sweep(wavelength: Array) -> int | None:
    """Return where a sorted table jumps back to cover most of its range again, or None."""
    steps = np.diff(wavelength)
    forward = 1 if (steps > 0).sum() >= (steps < 0).sum() else -1
    starts = 1 + np.flatnonzero(forward * steps < 0)
    sweeps = np.split(wavelength, starts)
    if min(map(len, sweeps)) < _LEAST_SWEEP:
        return None
    for start, (first, second) in zip(starts, pairwise(sweeps), strict=True):
        if any(b.min() < np.median(a) < b.max() for a, b in ((first, second), (second, first))):
            return int(start)
    return None


def _repetition(block: Block, rows: list[Row], wavelength: Array, values: Array) -> int | None:
    """Return the first repeated row if most wavelengths have a second value, or else None.

    Repeated measurements in adjacent rows are averaged, unless another column labels them.
    """
    distinct, first, group = np.unique(wavelength, return_index=True, return_inverse=True)
    repeats = np.flatnonzero(values != values[first[group]])
    repeated = len(set(group[repeats]))
    if 2 * repeated < len(distinct):
        return None
    apart = repeated > 1 and np.count_nonzero(np.diff(group)) >= len(distinct)
    for column, heading in enumerate(block.headings):
        labels = [row.cell(column) for row in rows]
        differ = all(labels[i] != labels[first[group[i]]] for i in repeats)
        few = len(set(labels)) <= np.bincount(group).max()  # unlike a column of measurements
        apart = apart or (not heading.quantity and differ and few)
    return int(repeats[0]) if apart else None
