"""Results as plain arrays by name, as files and workers hold them. No pickles.

A mode's field is stored as its coefficients, so the order, norm and taper of the basis
functions are part of the format: a change to them needs a new version and a migration.
"""

import json
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from rse.eigenproblem.eigen import Window
from rse.eigenproblem.problem import Problem
from rse.eigenproblem.spectrum import Spectrum
from rse.geometry.bodies import Body
from rse.geometry.scene import Scene
from rse.geometry.symmetry import Block
from rse.results.modes import Modes
from rse.results.tmatrix import Part, Scattering
from rse.support.arrays import Array

Record = dict[str, Array]
_PART = ("labels", "t", "loss")


def text(value: Any) -> Array:
    return np.array(json.dumps(value, default=lambda z: {"re": z.real, "im": z.imag}))


def from_text(array: Array) -> Any:
    def restore(value: Any) -> Any:
        if isinstance(value, list):
            return tuple(map(restore, value))
        if isinstance(value, dict) and value.keys() == {"re", "im"}:
            return complex(value["re"], value["im"])
        return {name: restore(v) for name, v in value.items()} if isinstance(value, dict) else value

    return restore(json.loads(array.item()))


def _of_scene(scene: Scene) -> dict[str, Any]:
    bodies = [{"shape": type(body).__name__, "arguments": asdict(body)} for body in scene.bodies]
    return {
        "bodies": bodies,
        "radius": scene.radius,
        "origin": scene.origin,
        "medium": scene.medium,
    }


def _shapes(kind: type[Body] = Body) -> dict[str, type[Body]]:
    """The shapes that are defined, the user's own too."""
    return {kind.__name__: kind} | {
        n: s for sub in kind.__subclasses__() for n, s in _shapes(sub).items()
    }


def _scene_from(entry: dict[str, Any]) -> Scene:
    if unknown := {body["shape"] for body in entry["bodies"]} - _shapes().keys():
        raise LookupError(f"it holds a shape {unknown.pop()!r}: define that class before loading")
    bodies = tuple(_shapes()[body["shape"]](**body["arguments"]) for body in entry["bodies"])
    return Scene(bodies, entry["radius"], entry["origin"], entry["medium"])


def of_modes(modes: Modes) -> Record:
    record, origin, blocks = {"k": modes.k}, modes._origin.copy(), []
    if modes.error is not None and modes._im_error is not None:
        record |= {"error": modes.error, "im_error": modes._im_error}
    for i, spectrum in enumerate(modes._spectra):
        rows, problem = origin[:, 0] == i, spectrum.problem
        columns, origin[rows, 1] = np.unique(origin[rows, 1], return_inverse=True)
        record[f"blocks/{i}/k"] = spectrum.k[columns]
        record[f"blocks/{i}/c"] = spectrum.vectors[:, columns] if rows.any() else np.empty((0, 0))
        basis = {field.name: getattr(problem, field.name) for field in fields(problem)[2:]}
        blocks.append({"labels": asdict(problem.block), "basis": basis, "size": spectrum.size})
    scene = _of_scene(modes._spectra[0].problem.scene) if blocks else None
    about = {"unit": modes.unit, "note": modes.note, "scene": scene, "blocks": blocks}
    return record | {"origin": origin, "about": text(about)}


def modes_from(record: Record) -> Modes:
    about, spectra = from_text(record["about"]), []
    scene = about["scene"] and _scene_from(about["scene"])
    for i, block in enumerate(about["blocks"]):
        problem = Problem(scene, Block(**block["labels"]), **block["basis"])
        k, c = record[f"blocks/{i}/k"], record[f"blocks/{i}/c"]
        spectra.append(Spectrum(problem, Window(), k, block["size"], c))
    error, im_error = record.get("error"), record.get("im_error")
    return Modes(
        record["k"], error, about["unit"], about["note"], im_error, tuple(spectra), record["origin"]
    )


def of_scattering(result: Scattering) -> Record:
    about = {
        "unit": result.unit,
        "scene": _of_scene(result._scene),
        "members": [p.members for p in result._parts],
    }
    record = {"k": result.k, "error": result.error, "about": text(about)}
    for i, part in enumerate(result._parts):
        record |= {f"blocks/{i}/{name}": getattr(part, name) for name in _PART}
    return record


def scattering_from(record: Record) -> Scattering:
    about = from_text(record["about"])
    parts = tuple(
        Part(members, *(record[f"blocks/{i}/{name}"] for name in _PART))
        for i, members in enumerate(about["members"])
    )
    return Scattering(
        record["k"], record["error"], about["unit"], _scene_from(about["scene"]), parts
    )
