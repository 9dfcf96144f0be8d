"""A notebook's parameters: their defaults, and values as people type them. Nothing is evaluated."""

import ast
import cmath
import difflib
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_RESERVED = {"output_dir": "--out", "redraw_from": "--redraw"}  # the runner sets these
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Notebook:
    """A notebook file, the defaults of its parameters, and their values at the paper's scale."""

    path: Path
    defaults: dict[str, Any]
    paper: dict[str, Any]

    @classmethod
    def read(cls, path: Path) -> "Notebook":
        try:
            content = json.loads(path.read_text(encoding="utf-8"))
            (cell,) = (c for c in content["cells"] if "parameters" in c["metadata"].get("tags", []))
            defaults = dict(map(_assignment, ast.parse("".join(cell["source"])).body))
        except (KeyError, SyntaxError, ValueError) as error:
            raise ValueError(
                f"{path.name} must be a notebook with one parameters cell, of literals only"
            ) from error
        return cls(path, defaults, content["metadata"].get("rse", {}).get("paper", {}))

    def checked(self, values: dict[str, Any]) -> dict[str, Any]:
        """`values`, typed or read from JSON, each converted to the type of its default."""
        check_names(values, [self])
        return {name: _convert(name, value, self.defaults[name]) for name, value in values.items()}

    def recorded(self, folder: Path) -> dict[str, Any]:
        """The parameters with which this notebook's results in `folder` were computed."""
        file = folder / f"{self.path.stem}.json"
        if not file.is_file():
            raise FileNotFoundError(f"nothing to redraw from: {file} does not exist")
        try:
            values = json.loads(file.read_text(encoding="utf-8"))["parameters"]
            return self.checked({k: v for k, v in values.items() if k not in _RESERVED})
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise ValueError(f"{file} holds no usable parameters: {error}") from error


def select(folder: Path, names: Iterable[str]) -> list[Notebook]:
    """The notebooks with these names, with or without their numbers; all if none is named."""
    paths = {re.sub(r"^\d+_", "", path.stem): path for path in sorted(folder.glob("*.ipynb"))}
    if not paths:
        raise FileNotFoundError(f"there are no notebooks in {folder}")
    aliases = {alias: p for short, p in paths.items() for alias in (short, p.stem, p.name)}
    chosen = []
    for name in names:
        if not (path := aliases.get(Path(name).name.replace("-", "_"))):
            raise _unknown("notebook", name, paths)
        chosen.append(path)
    return [Notebook.read(path) for path in dict.fromkeys(chosen or paths.values())]


def check_names(names: Iterable[str], notebooks: Iterable[Notebook]) -> None:
    """Refuse a name that none of the notebooks has: papermill would only warn."""
    known = sorted({name for notebook in notebooks for name in notebook.defaults} - {*_RESERVED})
    for name in names:
        if name in _RESERVED:
            raise ValueError(f"parameter {name} is set by {_RESERVED[name]}")
        if name not in known:
            raise _unknown("parameter", name, known)


def _unknown(kind: str, name: str, known: Iterable[str]) -> ValueError:
    close = difflib.get_close_matches(name.lower(), list(known), n=1)
    hint = f"did you mean {close[0]!r}? " if close else ""
    return ValueError(f"unknown {kind} {name!r}: {hint}(choose from {', '.join(known)})")


def _assignment(statement: ast.stmt) -> tuple[str, Any]:
    match statement:
        case (
            ast.Assign(targets=[ast.Name(id=name)], value=value)
            | ast.AnnAssign(target=ast.Name(id=name), value=ast.expr() as value)
        ):
            return name, ast.literal_eval(value)
    raise ValueError(f"not a plain assignment: {ast.unparse(statement)}")


def _convert(name: str, value: Any, default: Any) -> Any:
    if isinstance(default, list | tuple):
        items = _split(name, value) if isinstance(value, str) else value
        items = items if isinstance(items, list | tuple) else [items]
        if default and not items:
            raise ValueError(f"parameter {name} must not be empty")
        # The widest item sets the type, so that [1, 2.5] is a list of floats.
        model = max(default, key=lambda item: isinstance(item, float | complex), default=None)
        return type(default)(_convert(name, item, model) for item in items)
    if default is None:
        return _infer(name, value)
    if isinstance(default, bool):
        kind, result = "true or false", _TRUTH.get(str(value).strip().lower())
    elif isinstance(default, int | float | complex):
        return _number(name, value, whole=isinstance(default, int))
    else:
        kind = f"of type {type(default).__name__}"
        result = value if isinstance(value, type(default)) else None
    if result is None:
        raise ValueError(f"parameter {name} must be {kind}, not {value!r}")
    return result


def _infer(name: str, value: Any) -> Any:
    """A value whose default, None, gives no type."""
    text = str(value).strip().lower()
    if isinstance(value, list | tuple) or (isinstance(value, str) and re.search(r"[\[,]", text)):
        return _convert(name, value, [])
    if text in (words := {"none": None, "null": None, "true": True, "false": False}):
        return words[text]
    if _complex(value) is None:
        return value
    return _number(name, value, whole=text.lstrip("+-").isdecimal())


def _complex(value: Any) -> complex | None:
    text = re.sub(r"\s*([+-])\s*", r"\1", str(value).strip().lower().replace("−", "-"))
    try:
        return complex(re.sub(r"i(?=\)?$)", "j", text))
    except ValueError:
        return None


def _number(name: str, value: Any, *, whole: bool) -> complex:
    number = _complex(value)
    if number is None or not cmath.isfinite(number):
        raise ValueError(f"parameter {name} must be a finite number, not {value!r}")
    if not whole:
        return number if number.imag else number.real
    if number != int(number.real):
        raise ValueError(f"parameter {name} must be a whole number, not {value!r}")
    return int(number.real)


def _split(name: str, text: str) -> list[Any]:
    """`1, 2`, `[vsc, vc]` or `[(0, 1), (7, -1)]` as nested lists of strings."""

    def quote(match: re.Match[str]) -> str:
        word = match[0].strip()
        return json.dumps(word.strip("'\"")) if word else ""

    quoted = re.sub(r"[^\[\],]+", quote, text.replace("(", "[").replace(")", "]"))
    try:
        items = json.loads(re.sub(r",\]", "]", f"[{quoted}]"))
    except ValueError:
        raise ValueError(f"parameter {name} must be a list such as [1, 2], not {text!r}") from None
    return items[0] if len(items) == 1 and isinstance(items[0], list) else items
