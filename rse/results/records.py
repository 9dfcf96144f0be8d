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
from rse.geometry.painting import Painting
from rse.geometry.scene import Scene
from rse.geometry.symmetry import Block
from rse.results import shapes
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
    bodies = [shapes.describe(body) for body in scene.bodies]
    return {
        "bodies": bodies,
        "radius": scene.radius,
        "origin": scene.origin,
        "medium": scene.medium,
    }


def _scene_from(entry: dict[str, Any]) -> Scene:
    bodies = tuple(map(shapes.restore, entry["bodies"]))
    return Scene(Painting(bodies, entry["medium"]), entry["radius"], entry["origin"])


def of_modes(modes: Modes, *, with_scene: bool = True) -> Record:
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
    scene = _of_scene(modes._spectra[0].problem.scene) if blocks and with_scene else None
    about = {"unit": modes.unit, "note": modes.note, "scene": scene, "blocks": blocks}
    return record | {"origin": origin, "about": text(about)}


def modes_from(record: Record, scene: Scene | None = None) -> Modes:
    about, spectra = from_text(record["about"]), []
    for i, block in enumerate(about["blocks"]):
        scene = scene or _scene_from(about["scene"])
        problem = Problem(scene, Block(**block["labels"]), **block["basis"])
        k, c = record[f"blocks/{i}/k"], record[f"blocks/{i}/c"]
        spectra.append(Spectrum(problem, Window(), k, block["size"], c))
    error, im_error = record.get("error"), record.get("im_error")
    if (error is None) != (im_error is None) or (error is None and _needs_errors(spectra)):
        raise KeyError("error")
    return Modes(
        record["k"], error, about["unit"], about["note"], im_error, tuple(spectra), record["origin"]
    )


def _needs_errors(spectra: list[Spectrum]) -> bool:
    return any(spectrum.problem.accelerated for spectrum in spectra)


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
