"""Optical constants from a user's file (docs/materials.md, "Your own data")."""

import codecs
import os
import re

from rse_solver.materials import formats, headers, pages, spreadsheets, workbooks
from rse_solver.materials.material import Material
from rse_solver.support.atomic import expanded

_LARGEST = 50_000_000  # bytes; the longest page of the database has a fortieth of that
_MARKS = {  # the longer first, as UTF-32's starts like UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ZIP_ARCHIVE = b"PK\x03\x04"  # which an .xlsx workbook is
_MATLAB = "it is a MATLAB file: write its columns to a CSV file, under a header"
_BINARY_FORMATS = {
    b"\xd0\xcf\x11\xe0": "it is an old or encrypted workbook: save the sheet as CSV or .xlsx",
    b"MATLAB 5.0 MAT-file": _MATLAB,
    b"MATLAB 7.3 MAT-file": _MATLAB,
    b"L\0\0\0\x01\x14\x02\0": "it is a Windows shortcut: give the file to which it points",
}
_YAML = re.compile(r"""^\s*["']?DATA["']?\s*:\s*(#.*)?\s*[-\[]""", re.MULTILINE)


def read_material(path: str | os.PathLike[str], unit: str | None = None) -> Material:
    """Measured data from a page of refractiveindex.info, or from a table of your own.

    A table needs a header that names its columns: the wavelength, energy or frequency, and then
    n and k, or eps1 and eps2. Loss is positive. Separator, decimal mark and encoding are found.

    Parameters
    ----------
    path : str or path
        A YAML file of that database, its CSV export, any table of text, an .xlsx workbook (which
        needs openpyxl), a Woollam .mat table, a SOPRA .MAT file or an optool .lnk file.
    unit : str, optional
        Of the table's wavelength, energy or frequency, unless its header gives that: "nm", "um",
        "eV", "THz", "cm-1", and so on.

    Returns
    -------
    Material

    Raises
    ------
    ValueError
        If a unit, a column or the sign of loss is unclear, or if the file holds several
        materials. Nothing is guessed.

    Examples
    --------
    >>> with open("film.csv", "w") as file:
    ...     print("Wavelength (nm);n;k", "500;2,1;0,02", "700;1,9;0", sep="\\n", file=file)
    >>> print(rse.read_material("film.csv").eps(wavelength=600, unit="nm").round(2))
    (4+0.04j)
    """
    file = expanded(path)
    chosen = None if unit is None else headers.checked_unit(unit)
    with file.open("rb") as stream:
        content = stream.read(_LARGEST + 1)
    name, suffix = _printable(file.name), file.suffix.lower()
    try:
        _refuse_unreadable(content)
        if content.startswith(_ZIP_ARCHIVE):
            return spreadsheets.read(workbooks.sheets(content), name, chosen)
        text = _decoded(content)
        if suffix not in (".yml", ".yaml") and not _YAML.search(text):
            return formats.read(text, name, suffix, chosen)
        if chosen not in (None, "um"):
            raise ValueError(f"a page of refractiveindex.info is in µm, but unit is {unit!r}")
        return pages.from_yaml(text, name)
    except ValueError as error:
        raise ValueError(f"cannot read {_printable(str(file))}: {error}") from None


def _printable(path: str) -> str:
    """Return the path as text that can be printed and drawn.

    Python keeps the bytes of a name in a legacy code page as lone surrogates, which Matplotlib
    and UTF-8 streams refuse.
    """
    return "".join(
        os.fsencode(letter).decode("cp1252", "replace")
        if "\ud800" <= letter <= "\udfff"
        else letter
        for letter in path
    )


def _refuse_unreadable(content: bytes) -> None:
    if len(content) > _LARGEST:
        raise ValueError(f"it is larger than {_LARGEST / 1e6:g} MB")
    for signature, problem in _BINARY_FORMATS.items():
        if content.startswith(signature):
            raise ValueError(problem)


def _decoded(content: bytes) -> str:
    """With plain line ends. Only names can be misread in a legacy code page, and never numbers."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:100]:  # UTF-16 without its mark
        even, odd = (content[start::2].count(0) for start in (0, 1))
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    return re.sub(r"\r*\n|\r", "\n", text.replace("\ufeff", "")).rstrip("\0\x1a")
