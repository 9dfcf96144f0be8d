"""Text files of other programs, each of which becomes a table under an ordinary header."""

import re

from rse_solver.materials import blocks, cells, headers, spreadsheets
from rse_solver.materials.cells import Row
from rse_solver.materials.measured import Measured

_WOOLLAM_COLUMNS = {"nk": ["n", "k"], "e1e2": ["eps1", "eps2"]}
_SOPRA = re.compile(r"\s*VERSION\*")
_SOPRA_RECORD = re.compile(
    r"(?:^|(?<=\*))[ \t]*(FORMAT|POINTS|DATA1)\*(.*?)"
    r"(?=\*?(?:[ \t]*$|\*(?:FORMAT|POINTS|DATA1|COMMENT|EOF)\b))",
    re.MULTILINE,
)
_SOPRA_FIELDS = 4  # of a DATA1 record: its number, the wavelength in nm, n and k


def read(text: str, name: str, suffix: str, unit: str | None) -> Measured:
    """Return the material in a text file. `suffix` is the end of its name, in lower case."""
    found = _sopra(text) if _SOPRA.match(text) else _woollam(text)
    if not found and suffix == ".lnk":
        found = _optool(text)
    if found:
        return spreadsheets.read({"": found}, name, unit, sign_is_known=True)
    found = cells.rows(text)
    if suffix == ".mat" and not blocks.has_header(found):
        raise ValueError(
            "it is not a table of optical constants. A Woollam file needs a title, then a unit in "
            "line 2 and NK or E1E2 in line 3: if it holds a model such as Cauchy or GenOsc, save "
            "the layer's tabulated optical constants instead"
        )
    return spreadsheets.read({"": found}, name, unit)


def _woollam(text: str) -> list[Row]:
    """Return the rows of a table from WVASE or CompleteEASE, or none for another kind of file.

    It has a title, a line with the unit, a line with NK or E1E2, and then three columns.
    """
    lines = text.split("\n")
    filled = [(i, word) for i, line in enumerate(lines) if (word := line.strip(' \t,;"'))]
    for start in (0, 1):  # the title may be empty
        if len(filled) < start + 2:
            break
        (_, unit_text), (last, kind) = filled[start : start + 2]
        unit = headers.unit_of(unit_text)
        if unit and (names := _WOOLLAM_COLUMNS.get(kind.lower())):
            table = "\n" * (last + 1) + "\n".join(lines[last + 1 :])  # with the same line numbers
            quantity = "wavelength" if unit in headers.ABSCISSAS["wavelength"] else "energy"
            return [Row(last + 1, [f"{quantity} ({unit})", *names]), *cells.rows(table)]
    return []


def _sopra(text: str) -> list[Row]:
    """Return the rows of a file of the SOPRA database, which has the format of TFCalc."""
    records: dict[str, list[Row]] = {"FORMAT": [], "POINTS": [], "DATA1": []}
    for number, line in enumerate(text.split("\n"), 1):
        for key, fields in _SOPRA_RECORD.findall(line):
            records[key].append(Row(number, [field.strip() for field in fields.split("*")]))
    for row in records["FORMAT"]:
        if row.cells[0] != "1":
            raise ValueError(
                f"line {row.line} announces a dispersion formula, but only a table (FORMAT*1*) "
                "is read: export n and k as a table"
            )
    for key in ("FORMAT", "POINTS"):
        if records[key][1:]:
            raise ValueError(
                f"a second material begins at line {records[key][1].line}: keep one in a file"
            )
    data = records["DATA1"]
    for row in data:
        if not len(row.cells) == row.numbers == _SOPRA_FIELDS:
            raise ValueError(
                f"{row.quoted} must have the form DATA1*number*wavelength*n*k*: correct that line"
            )
    for row in records["POINTS"]:
        if row.cells != [str(len(data))]:
            raise ValueError(
                f"line {row.line} announces {row.cells[0]} points, but there are {len(data)}: "
                f"if none is missing, write POINTS*{len(data)}*"
            )
    header = Row(1, ["wavelength (nm)", "n", "k"])
    return [header, *(Row(row.line, row.cells[1:]) for row in data)]


def _optool(text: str) -> list[Row]:
    """Return the rows of an .lnk file.

    After comments it has the number of rows and the density, and then the wavelength in µm, n
    and k. The first of those lines may be missing.
    """
    found = cells.rows(re.sub(r"(?m)^[ \t]*\*", "#", text))
    data = [row for row in found if not row.is_comment]
    if len(data) > 1 and data[0].width == data[0].numbers == 2 and data[1].width == 3:
        found.remove(data.pop(0))
    if not data or blocks.has_header(found):
        return found
    table = [row for row in found if row.line >= data[0].line]
    return [Row(data[0].line, ["wavelength (um)", "n", "k"]), *table]
