"""Convert the medium and the substrate to JSON and back.

A constant permittivity is stored as its number, and a perfect conductor as "pec". A substrate with
layers lists each of its materials once, and its layers refer to that list by index.
"""

from typing import Any

from rse_solver.files import materials
from rse_solver.materials import substrates
from rse_solver.materials.isotropic import Isotropic
from rse_solver.materials.material import Material
from rse_solver.materials.substrates import Layers


def eps_to_json(eps: Isotropic | str) -> Any:
    """Return the permittivity of the medium, of a layer or of a half space in a form for JSON."""
    return materials.to_json(eps) if isinstance(eps, Material) else eps


def eps_from_json(entry: Any) -> Any:
    """Return the number, the material or the text "pec" that `eps_to_json` stored."""
    return materials.from_json(entry) if isinstance(entry, dict) else entry


def substrate_to_json(substrate: Layers | None) -> Any:
    """Return a substrate in a form for JSON. A half space is stored as its permittivity alone."""
    if substrate is None:
        return None
    if not substrate.layers:
        return eps_to_json(substrate.below)
    distinct = dict.fromkeys([*(eps for eps, _ in substrate.layers), substrate.below])
    index = {eps: i for i, eps in enumerate(distinct)}
    return {
        "materials": [eps_to_json(eps) for eps in distinct],
        "layers": [(index[eps], thickness) for eps, thickness in substrate.layers],
        "below": index[substrate.below],
    }


def substrate_from_json(entry: Any) -> Layers | None:
    """Return the substrate that `substrate_to_json` stored, in any version of the file format."""
    if not (isinstance(entry, dict) and "layers" in entry):
        return substrates.checked_substrate(eps_from_json(entry))
    distinct = [eps_from_json(material) for material in entry["materials"]]
    layers = [(distinct[index], thickness) for index, thickness in entry["layers"]]
    return Layers(layers, distinct[entry["below"]])
