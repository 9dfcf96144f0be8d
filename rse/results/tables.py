"""Modes as a table: for the terminal, for Jupyter and for a spreadsheet."""

import csv
from html import escape
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from rse.support.arrays import Array
from rse.support.atomic import replacing

if TYPE_CHECKING:
    from rse.results.modes import Modes

_SHOWN = 60  # rows, before the middle is left out
_FORMATS = {"re": ".7g", "im": ".4g", "wavelength": ".7g", "frequency": ".6e", "q": ".4g"}


def columns(modes: "Modes", every: bool = False) -> dict[str, Array]:
    """The columns, with units in their names; unless `every`, only labels that the modes have."""
    unit = f"_{modes.unit}" if modes.unit else ""
    per = f"_per{unit}" if modes.unit else ""
    table = {
        f"re_k{per}": modes.k.real,
        f"im_k{per}": modes.k.imag,
        f"error_k{per}": modes.error,
        f"wavelength{unit}": modes.wavelength,
        "frequency_hz": modes.frequency if modes.unit else None,
        "q": modes.q,
        "error_q": modes.q_error,
        "l": modes.l if every or np.any(modes.l >= 0) else None,
        "m": modes.m if every or np.all(modes.m >= 0) else None,
        "parity": modes.parity if every or np.all(modes.parity) else None,
        "polarization": modes.polarization if every or any(modes.polarization) else None,
        "degeneracy": modes.degeneracy,
        "extrapolated": modes.extrapolated if modes._is_extrapolation else None,
    }
    return {name: values for name, values in table.items() if values is not None}


def write_csv(table: dict[str, Array], path: str | PathLike[str]) -> None:
    # A spreadsheet would run a user's name that starts like a formula.
    header = ["'" * name.lstrip().startswith(tuple("=+-@")) + name for name in table]
    encoding = "ascii" if "".join(header).isascii() else "utf-8-sig"
    with replacing(path) as temporary, temporary.open("w", newline="", encoding=encoding) as file:
        # Some spreadsheets split at a semicolon or a tab, unless it is quoted.
        splits = any(mark in name for name in header for mark in ";\t")
        csv.writer(file, quoting=csv.QUOTE_ALL if splits else csv.QUOTE_MINIMAL).writerow(header)
        csv.writer(file).writerows(zip(*(v.tolist() for v in table.values()), strict=True))


def frame(table: dict[str, Array]) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_pandas needs pandas: pip install pandas, or use to_csv") from None
    return pandas.DataFrame(table)


def _cells(modes: "Modes", shown: int | None) -> list[list[str]]:
    table, count = columns(modes), len(modes)
    formats = _FORMATS | {"error": ".1e", "parity": "+d"}

    def row(i: int) -> list[str]:
        return [
            str(i),
            *(format(v[i], formats.get(name.split("_")[0], "")) for name, v in table.items()),
        ]

    if shown is None or count <= shown:
        return [["", *table], *map(row, range(count))]
    gap = ["..."] * (len(table) + 1)
    return [["", *table], *map(row, range(shown - 5)), gap, *map(row, range(count - 5, count))]


def _caption(modes: "Modes") -> str:
    return f"{len(modes)} mode{'s' * (len(modes) != 1)}. {modes.note}".strip()


def text(modes: "Modes", shown: int | None = _SHOWN) -> str:
    cells = _cells(modes, shown) if len(modes) else []
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in cells]
    return "\n".join([*lines, _caption(modes)])


def html(modes: "Modes") -> str:
    rows = (
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
        for i, row in enumerate(_cells(modes, _SHOWN))
        for tag in ["td" if i else "th"]
    )
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return f"<table>{body}</table><p>{escape(_caption(modes))}</p>"
