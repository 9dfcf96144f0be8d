"""Text that all kinds of results share, in their printed forms, warnings and xarray datasets."""

import inspect
import warnings

import numpy as np

from rse_solver.materials import evaluation, isotropic
from rse_solver.materials.isotropic import Isotropic
from rse_solver.materials.material import Material
from rse_solver.materials.measured import FittedModel, Measured
from rse_solver.materials.substrates import Layers
from rse_solver.model.resonator import Resonator
from rse_solver.support import canvas
from rse_solver.support.arrays import Array

# A sentence lists at most this many layers, or materials of layers, so that it stays readable.
_MAX_LISTED = 4


def warn(message: str) -> None:
    """Issue a warning that points to the first caller outside the package `rse_solver.results`."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def format_count(count: int, singular: str, plural: str) -> str:
    """Return the number with the matching form of its noun, as in "1 mode" or "3 modes"."""
    return f"{count} {singular if count == 1 else plural}"


def format_range(values: Array, unit: str | None = None) -> str:
    """Return the range of the values as in "1500 to 1600 nm", or one value if all are equal."""
    ends = dict.fromkeys(f"{end:.6g}" for end in (values.min(), values.max()))
    return " to ".join(ends) + (f" {canvas.unit_symbol(unit)}" if unit else "")


def format_error(value: float) -> str:
    """Return an error estimate with two significant digits, as in "6.4e-4"."""
    return f"{value:.1e}".replace("e-0", "e-")


def format_vector(components: Array | tuple[float, ...]) -> str:
    """Return the components as in "(0, 0.6, -0.8)"."""
    # Adding 0 changes -0.0 to 0.0.
    return "(" + ", ".join(f"{component + 0:.6g}" for component in components) + ")"


def describe_surroundings(resonator: Resonator | None, k: Array | None = None) -> str:
    """Return sentences on the medium, on any substrate, and on how a lossy medium was treated.

    A constant permittivity is given with its refractive index, so that users see at once if they
    confused the two. The text says "eps", because a console may lack the Greek letter. `k` holds
    the vacuum wave numbers of a spectrum, and is None for modes. Without a resonator, the result is
    "".
    """
    if resonator is None:
        return ""
    sentence = f"The medium {_predicate(resonator.medium)}"
    if substrate := resonator.substrate:
        if substrate.layers:
            sentence += f", and the substrate is {_format_layers(substrate, resonator)}"
        else:
            sentence += f", and the substrate {_predicate(substrate.below)}"
    return f"{sentence}. {_describe_medium_loss(resonator, k)}".strip()


def dataset_attributes(
    resonator: Resonator | None, k: Array | None = None
) -> dict[str, float | str]:
    """Return `medium`, and any `substrate` and `medium_loss`, as attributes of an xarray dataset.

    `k` is as for `describe_surroundings`.
    """
    if resonator is None:
        return {}
    attributes = {"medium": _attribute(resonator.medium)}
    if substrate := resonator.substrate:
        if substrate.layers:
            attributes["substrate"] = _format_layers(substrate, resonator)
        else:
            attributes["substrate"] = _attribute(substrate.below)
    if loss := _describe_medium_loss(resonator, k):
        attributes["medium_loss"] = loss
    return attributes


def _attribute(eps: Isotropic | str) -> float | str:
    """Return a permittivity as a real number or as text, since netCDF has no complex numbers."""
    if isinstance(eps, Material):
        return _format_material(eps)
    if isinstance(eps, str):
        return eps
    return str(eps).strip("()") if eps.imag else eps.real


def _describe_medium_loss(resonator: Resonator, k: Array | None) -> str:
    """Return a sentence on how the loss of the medium was treated, or "" if it has no loss."""
    medium = _as_given(resonator.medium)
    if k is not None:
        index = np.sqrt(isotropic.permittivities([medium], k, resonator.unit))
        if not (neglected := abs(index.imag).max(initial=0)):
            return ""
        return f"The loss of the medium is neglected (Im n up to {format_error(neglected)})."
    is_lossless = (
        evaluation.is_lossless(medium) if isinstance(medium, Material) else not medium.imag
    )
    return "" if is_lossless else "The loss of the medium is included exactly."


def _as_given(eps: Isotropic) -> Isotropic:
    """Return the measured data if eps is a fit to them, and otherwise eps itself."""
    return eps.data if isinstance(eps, FittedModel) else eps


def _format_layers(substrate: Layers, resonator: Resonator) -> str:
    """Return a phrase such as "1000 nm of SiO2/Malitson on Si/Green-2008".

    Many layers are described by their number, their total thickness and their materials.
    """
    unit = f" {canvas.unit_symbol(resonator.unit)}" if resonator.unit else ""
    if len(substrate.layers) <= _MAX_LISTED:
        prefix = "" if unit else "a thickness "
        layers = " on ".join(
            f"{prefix}{thickness:.6g}{unit} of {_format_material(eps)}"
            for eps, thickness in substrate.layers
        )
    else:
        materials, thicknesses = zip(*substrate.layers, strict=True)
        names = [_format_material(eps) for eps in dict.fromkeys(materials)]
        listed = " and ".join(names) if len(names) <= _MAX_LISTED else f"{len(names)} materials"
        total = f"{sum(thicknesses):.6g}{unit}"
        layers = f"a stack of {len(materials)} layers of {listed}, {total} thick in total,"
    if substrate.below == resonator.medium:
        return f"{layers} with the medium below it"
    return f"{layers} on {_format_material(substrate.below)}"


def _predicate(eps: Isotropic | str) -> str:
    """Return the end of a sentence, as in "is Au/Johnson" or "has eps = 1 (n = 1)"."""
    return f"{'is' if isinstance(eps, Material | str) else 'has'} {_format_material(eps)}"


def _format_material(eps: Isotropic | str) -> str:
    """Return the name of a material, or a constant with its index: "eps = 2.25 (n = 1.5)"."""
    if isinstance(eps, str):
        return "a perfect conductor"
    material = _as_given(eps)
    if isinstance(material, Material):
        return material.name if isinstance(material, Measured) else "a Drude-Lorentz model"
    return f"eps = {material:.5g} (n = {np.emath.sqrt(material):.5g})"
