"""Bodies as JSON. A user's own shape is stored as its attributes, never as code."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields
from functools import cached_property
from typing import Any

import numpy as np

from rse_solver.files import materials
from rse_solver.geometry import bodies, sampling
from rse_solver.geometry.body import Body, is_built_in
from rse_solver.geometry.polygons import EarlyPoints
from rse_solver.geometry.rotations import Turn
from rse_solver.materials.material import Material
from rse_solver.materials.profile import Profile
from rse_solver.support.arrays import Array

_LANDMARK_GRID = 6, 8  # in fifths and sevenths, off any line of symmetry; part of the format
_SAME = 1e-9  # of a shape's size; the same code on another machine agrees far better
_SMOOTHING = 2  # numbers the rules by which a smooth outline became a curve; the first had no entry


class UnknownShape(LookupError):
    """The class of a stored body is not defined, or no longer gives the stored shape."""


def describe(body: Body) -> dict[str, Any]:
    name = type(body).__name__
    if is_built_in(body):
        arguments = {field.name: getattr(body, field.name) for field in fields(body)}
        entry: dict[str, Any] = {"shape": name}
        if arguments.get("smooth") and not isinstance(arguments["outline"], EarlyPoints):
            entry["smoothing"] = _SMOOTHING
        return entry | {"arguments": arguments | {"eps": _encoded("eps", body.eps)}}
    attributes = {field.name: getattr(body, field.name) for field in fields(body)} | vars(body)
    state = {
        key: _encoded(f"{name}.{key}", value)
        for key, value in attributes.items()
        if not isinstance(getattr(type(body), key, None), cached_property)
    }
    return {"shape": name, "state": state, "landmarks": _landmarks(body).tolist()}


def restore(entry: dict[str, Any]) -> Body:
    classes = [kind for kind in _subclasses(Body) if kind.__name__ == entry["shape"]]
    if _is_users(entry):
        classes = [kind for kind in classes if kind.__module__ != bodies.__name__]
    if not classes:
        raise UnknownShape(f"it holds a shape {entry['shape']!r}: define that class before loading")
    for kind in classes:  # a notebook may have defined the name several times
        with suppress(AttributeError, TypeError):
            if "arguments" in entry:  # in format 1, a user's dataclass too
                if kind.__module__ == bodies.__name__:
                    return kind(**_with_material(_with_early_points(entry)))
                if kind is classes[-1]:
                    return kind(**_with_material(entry["arguments"]))
            elif _has(body := _from_state(kind, entry["state"]), entry["landmarks"]):
                return body
            elif isinstance(body, bodies.Prism | bodies.Revolved):  # a subclass with an early curve
                outline = EarlyPoints(map(tuple, body.outline))
                body = _from_state(kind, entry["state"] | {"outline": outline})
                if _has(body, entry["landmarks"]):
                    return body
    raise UnknownShape(f"the class {entry['shape']} no longer gives the shape that was saved")


def _is_users(entry: dict[str, Any]) -> bool:
    """Before format 5 and its `rotation`, a Prism can only be a user's own."""
    return "state" in entry or (entry["shape"] == "Prism" and "rotation" not in entry["arguments"])


def _with_early_points(entry: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments of a built-in shape, so that it gets the curve that was solved."""
    arguments: dict[str, Any] = entry["arguments"]
    if arguments.get("smooth") and "smoothing" not in entry:
        return arguments | {"outline": EarlyPoints(map(tuple, arguments["outline"]))}
    return arguments


def _with_material(arguments: dict[str, Any]) -> dict[str, Any]:
    return arguments | {"eps": _decoded(arguments["eps"])} if "eps" in arguments else arguments


def _subclasses(kind: Any) -> Iterator[type[Body]]:
    """Ours first, then the user's in the order of their definition."""
    for subclass in kind.__subclasses__():
        yield subclass
        yield from _subclasses(subclass)


def _from_state(kind: type[Body], state: dict[str, Any]) -> Body:
    body = object.__new__(kind)
    for name, value in state.items():
        object.__setattr__(body, name, _decoded(value))
    return body


def _landmarks(body: Body) -> Array:
    """A few points of each face, by which the shape is known again."""
    batches = sampling.samples(body.faces(), *_LANDMARK_GRID)
    return np.concatenate([batch[:, 1:3, 1:3] for batch in batches])


def _has(body: Body, landmarks: Any) -> bool:
    own = _landmarks(body)
    stored = np.array(landmarks)
    return own.shape == stored.shape and abs(own - stored).max() <= _SAME * abs(stored).max()


def _encoded(name: str, value: Any) -> Any:
    """Numbers and text stand for themselves, and all else is a pair (type, content)."""
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufc":
        plain = value.astype({"f": float, "c": complex}.get(value.dtype.kind, value.dtype))
        return ["array", plain.tolist()] if isinstance(value, np.ndarray) else plain.item()
    if isinstance(value, bool | int | float | complex | str | None):
        return value
    if isinstance(value, EarlyPoints):  # its landmarks identify it again
        value = tuple(value)
    if type(value) in (list, tuple, Turn):
        return [type(value).__name__, [_encoded(name, item) for item in value]]
    if isinstance(value, dict):
        return ["dict", [[_encoded(name, part) for part in item] for item in value.items()]]
    if isinstance(value, Body):
        return ["body", describe(value)]
    if isinstance(value, Material | Profile):
        return ["material", materials.describe(value)]
    raise TypeError(
        f"cannot save {name}, a {type(value).__name__}: a shape's attributes must be numbers, "
        "text, arrays, bodies, materials, or lists, tuples and dicts of those"
    )


def _decoded(value: Any) -> Any:
    match value:
        case ["array", content]:
            return np.array(content)
        case ["list", items]:
            return [_decoded(item) for item in items]
        case ["tuple", items]:
            return tuple(_decoded(item) for item in items)
        case ["Turn", rows]:
            return Turn(map(_decoded, rows))
        case ["dict", items]:
            return {_decoded(key): _decoded(item) for key, item in items}
        case ["body", entry]:
            return restore(entry)
        case ["material", entry]:
            return materials.restore(entry)
    return value
