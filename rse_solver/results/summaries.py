"""Text that all kinds of results share, in their printed forms, warnings and xarray datasets."""

import inspect
import warnings

from rse_solver.model.resonator import Resonator
from rse_solver.support import canvas
from rse_solver.support.arrays import Array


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


def describe_surroundings(resonator: Resonator | None) -> str:
    """Return a sentence with the permittivity and the index of the medium and of any substrate.

    The sentence lets users see at once if they gave a refractive index in place of a permittivity.
    It says "eps", because a console may lack the Greek letter. Without a resonator, the result is
    "".
    """
    if resonator is None:
        return ""
    medium = f"The medium has {_format_eps_and_index(resonator.medium)}"
    if resonator.grounded:
        return f"{medium}, and the substrate is a perfect conductor."
    if resonator.substrate:
        return (
            f"{medium}, and the substrate has {_format_eps_and_index(resonator.substrate.below)}."
        )
    return f"{medium}."


def dataset_attributes(resonator: Resonator | None) -> dict[str, float | str]:
    """Return the arguments `medium` and `substrate` as the attributes of an xarray dataset."""
    if resonator is None:
        return {}
    if not resonator.substrate:
        return {"medium": resonator.medium}
    return {
        "medium": resonator.medium,
        "substrate": resonator.substrate.below,
    }


def _format_eps_and_index(eps: float) -> str:
    """Return a permittivity with its refractive index, as in "eps = 2.25 (n = 1.5)"."""
    if isinstance(eps, str) or not hasattr(eps, "real"):
        return str(eps)
    return f"eps = {eps:.5g} (n = {eps**0.5:.5g})"
