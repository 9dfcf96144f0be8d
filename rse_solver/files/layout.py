"""Where each record of the schema lies in an HDF5 group: arrays as datasets, the rest as JSON."""

import json
from typing import Any

import numpy as np

from rse_solver.files import shapes
from rse_solver.files.hdf5 import Entries
from rse_solver.files.schema import (
    StoredBasis,
    StoredBlock,
    StoredFit,
    StoredLabels,
    StoredModes,
    StoredNodes,
    StoredPart,
    StoredScattering,
    StoredScene,
    StoredSweep,
)
from rse_solver.geometry.rotations import UPRIGHT
from rse_solver.support import records
from rse_solver.support.arrays import Array


def _text(value: Any) -> Array:
    return np.array(json.dumps(records.to_json(value, [])))


def _parsed(text: Array) -> Any:
    return records.from_json(Any, json.loads(text.item()), [])


def _of_scene(scene: StoredScene) -> dict[str, Any]:
    bodies = [shapes.describe(body) for body in scene.bodies]
    return {
        "bodies": bodies,
        "radius": scene.radius,
        "origin": scene.origin,
        "medium": scene.medium,
        "fits": scene.fits,
        "nodes": scene.nodes,
        "axes": scene.axes,
        "substrate": scene.substrate,
    }


def _scene(about: dict[str, Any]) -> StoredScene:
    bodies = tuple(map(shapes.restore, about["bodies"]))
    fits = tuple(StoredFit(**fit) for fit in about.get("fits", ()))
    nodes = tuple(StoredNodes(**own) for own in about.get("nodes", ()))
    place = about["radius"], about["origin"], about["medium"]
    axes = about.get("axes", UPRIGHT)
    return StoredScene(bodies, *place, fits, nodes, axes, about.get("substrate"))


def of_modes(modes: StoredModes) -> Entries:
    about = {
        "unit": modes.unit,
        "note": modes.note,
        "scene": modes.scene and _of_scene(modes.scene),
        "blocks": [{"labels": b.labels, "basis": b.basis, "size": b.size} for b in modes.blocks],
    }
    entries = {"k": modes.k, "origin": modes.origin, "about": _text(about)}
    if modes.error is not None and modes.im_error is not None:
        entries |= {"error": modes.error, "im_error": modes.im_error}
    if modes.fit_error.any():
        entries["fit_error"] = modes.fit_error
    for i, block in enumerate(modes.blocks):
        entries |= {f"blocks/{i}/k": block.k, f"blocks/{i}/c": block.c}
    return entries


def modes(entries: Entries) -> StoredModes:
    about = _parsed(entries["about"])
    blocks = tuple(
        StoredBlock(
            records.from_json(StoredLabels, block["labels"], []),
            records.from_json(StoredBasis, block["basis"], []),
            block["size"],
            entries[f"blocks/{i}/k"],
            entries[f"blocks/{i}/c"],
        )
        for i, block in enumerate(about["blocks"])
    )
    error = im_error = None
    if entries.keys() & {"error", "im_error"} or any(block.basis.accelerated for block in blocks):
        error = entries["error"]
        im_error = entries["im_error"]
    scene = _scene(about["scene"]) if blocks else None
    return StoredModes(
        entries["k"],
        error,
        im_error,
        entries["origin"],
        about["unit"],
        about["note"],
        scene,
        blocks,
        entries.get("fit_error", np.zeros(entries["k"].size)),
    )


def of_sweep(sweep: StoredSweep) -> Entries:
    entries = {"parameter": _text(sweep.parameter), "values": sweep.values, "rows": sweep.rows}
    for i, point in enumerate(sweep.points):
        entries |= {f"points/{i}/{name}": array for name, array in of_modes(point).items()}
    return entries


def sweep(entries: Entries) -> StoredSweep:
    points: list[Entries] = [{} for _ in entries["values"]]
    for name, array in entries.items():
        if name.startswith("points/"):
            _, index, own = name.split("/", 2)
            points[int(index)][own] = array
    parameter = _parsed(entries["parameter"])
    return StoredSweep(parameter, entries["values"], entries["rows"], tuple(map(modes, points)))


_PART_ARRAYS = ("labels", "t", "loss")


def of_scattering(result: StoredScattering) -> Entries:
    members = [part.members for part in result.parts]
    scene = _of_scene(result.scene)
    about = {"unit": result.unit, "scene": scene, "members": members, "direction": result.direction}
    entries = {"k": result.k, "error": result.error, "about": _text(about)}
    for i, part in enumerate(result.parts):
        entries |= {f"blocks/{i}/{name}": getattr(part, name) for name in _PART_ARRAYS}
    return entries


def scattering(entries: Entries) -> StoredScattering:
    about = _parsed(entries["about"])
    parts = tuple(
        StoredPart(members, *(entries[f"blocks/{i}/{name}"] for name in _PART_ARRAYS))
        for i, members in enumerate(about["members"])
    )
    scene = _scene(about["scene"])
    values = entries["k"], entries["error"], about["unit"]
    return StoredScattering(*values, scene, parts, about.get("direction"))
