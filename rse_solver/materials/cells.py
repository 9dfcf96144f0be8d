"""Text as rows of cells, and cells as numbers, in the conventions of any spreadsheet."""

import csv
import re
from typing import NamedTuple

_SEPARATORS = "\t", ";", "|", ",", " "  # the first that splits most rows into numbers is taken
_TRIED_ROWS = 2000
_SPACES = " \u00a0\u202f\u2009"
_COMMENT = "#", "%", "//", "!"
_ERROR_CELL = re.compile(r"##+|#[A-Z/0]+[!?]|#N/?[AV]")  # of a spreadsheet
_LIKE_A_NUMBER = re.compile(rf"[+-]?[.,]?\d[\d.,'’{_SPACES}]*([ed][+-]?\d+)?", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]
    spaced_text: str = ""  # the line itself if spaces separate its cells, to locate blank ones

    @property
    def numbers(self) -> int:
        """How many of its cells look like one."""
        return sum(bool(_LIKE_A_NUMBER.fullmatch(cell)) for cell in self.cells)

    @property
    def width(self) -> int:
        """The number of cells, up to the last one that is not blank."""
        return max((i + 1 for i, cell in enumerate(self.cells) if cell), default=0)

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith(_COMMENT) and not _ERROR_CELL.fullmatch(self.cells[0])

    @property
    def quoted(self) -> str:
        """The line number and the content, for a message."""
        return f"line {self.line} ({' '.join(filter(None, self.cells))!r})"

    def cell(self, column: int) -> str:
        """Return the text in this column, which is empty beyond the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""


def without_comment_mark(cells: list[str]) -> list[str]:
    """Return the cells without a first one that only marks the line as a comment."""
    return cells[1:] if cells[0] in _COMMENT else cells


def rows(text: str) -> list[Row]:
    """Those that are not empty."""
    plain = text.replace("−", "-").replace("\u200b", "")
    lines = [(i + 1, line) for i, line in enumerate(plain.split("\n")) if line.strip()]
    tried = lines[:: 1 + len(lines) // _TRIED_ROWS]

    def merit(separator: str) -> tuple[int, int]:
        """The rows that are nothing but numbers, and those with two or more."""
        split = (_split(line, separator) for _, line in tried)
        found = ([bool(_readings(cell)) for cell in cells if cell] for cells in split)
        numeric = [own for own in found if sum(own) > 1]
        return sum(map(all, numeric)), len(numeric)

    separator = max(_SEPARATORS, key=merit)
    split = (
        Row(number, _split(line, separator), line if separator == " " else "")
        for number, line in lines
    )
    return [row for row in split if any(row.cells)]


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    try:
        (cells,) = csv.reader([line], delimiter=separator, skipinitialspace=separator != "\t")
    except csv.Error:
        return [line]
    return [re.sub(r'^="(.*)"$', r"\1", cell.strip()) for cell in cells]


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    group = rf"[{other}'’{_SPACES}]"
    whole = rf"\d+|([1-9]\d{{0,2}}({group}\d{{3}})+)"
    return re.compile(rf"[+-]?(({whole})([{mark}]\d*)?|[{mark}]\d+)([ed][+-]?\d+)?", re.IGNORECASE)


_BY_MARK = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def _readings(cell: str) -> list[str]:
    """The decimal marks with which it is a number."""
    return [mark for mark, pattern in _BY_MARK.items() if pattern.fullmatch(cell)]


def decimal_mark(data: list[Row]) -> str:
    """The one that all cells allow. 1.234 alone is a fraction; beside 1,234 it is unclear."""
    only: dict[str, str] = {}
    either: dict[str, str] = {}
    for row in data:
        for cell in row.cells:
            marks = _readings(cell)
            written = [mark for mark in marks if mark in cell]
            if len(marks) == 1 or written:
                found = only if len(marks) == 1 else either
                found.setdefault((written or marks)[0], f"{cell!r} in line {row.line}")
    evidence = only or either
    if len(evidence) > 1:
        raise ValueError(f"the decimal mark is unclear: it has {' and '.join(evidence.values())}")
    return next(iter(evidence), ".")


def is_ambiguous(cell: str, mark: str) -> bool:
    """Return whether `mark` turns what could be a fraction into thousands, as in 1,523."""
    return len(_readings(cell)) > 1 and ("," if mark == "." else ".") in cell


def rounding(cell: str) -> float:
    """Return the largest relative error of a nonzero number that was rounded to these digits."""
    mantissa = re.split("[edED]", cell)[0]
    return 0.5 / max(float(re.sub(r"\D", "", mantissa)), 1)


def number(cell: str, mark: str) -> float | None:
    if not _BY_MARK[mark].fullmatch(cell):
        return None
    digits = re.sub(rf"[^\d{mark}ed+-]", "", cell.lower())
    return float(digits.replace(mark, ".").replace("d", "e"))
