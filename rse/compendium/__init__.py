"""Where the notebooks and data are: beside the package in a checkout, inside it in a wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def _root() -> Path:
    return _PACKAGE if (_PACKAGE / "data").is_dir() else _PACKAGE.parent


def data_folder() -> Path:
    """The folder that holds `reference/` and `results/`."""
    return _root() / "data"


def notebook_folder() -> Path:
    """The folder that holds the notebooks."""
    return _root() / "notebooks"
