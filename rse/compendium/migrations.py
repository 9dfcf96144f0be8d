"""Results files of format 1, brought up to format 2.

Format 1 held a mode's value in the largest basis where it could not be extrapolated; format 2
holds null there. Format 2 also lists the cut-offs of Fig. 3, and sums all of the file.
"""

from typing import Any

import numpy as np

from rse.compendium.guards import whispering_gallery

_TABLE_RATIO = 1.857  # kmax_static / kmax in three dimensions


def from_format_1(parameters: dict[str, Any], data: dict[str, Any]) -> None:
    """Changes `data`, as JSON holds it, in place."""
    for run in data.get("expansions", {}).values():
        if "extrapolated" in run:
            _drop_fallbacks(run["extrapolated"], run["k"][-1])
    for run in data.get("one_block", {}).values():
        if "limit" in run and run["limit"] == run["k"][-1]:
            run["limit"] = {"re": None, "im": None}
    if multiplet := data.get("multiplet"):
        _drop_fallbacks(multiplet["extrapolated"], multiplet["together"][-1])
        size = np.size(multiplet["parity"])
        _drop_fallbacks(multiplet["static part"], {"re": [0] * size, "im": [0] * size})
        multiplet["cuts"] = _quarter_sphere_cuts(**parameters)


def _drop_fallbacks(limit: dict[str, list[Any]], raw: dict[str, list[Any]]) -> None:
    for i, value in enumerate(zip(raw["re"], raw["im"], strict=True)):
        if (limit["re"][i], limit["im"][i]) == value:
            limit["re"][i] = limit["im"][i] = None


def _quarter_sphere_cuts(basis_eps: float, l: int, kmax: list[float], **_: Any) -> dict[str, Any]:
    """As the notebook chose them when it wrote format 1."""
    top = kmax[-1]
    inside = basis_eps**0.5 * abs(whispering_gallery(basis_eps, l, "TE"))
    lowest = float(np.clip(1.7 * inside, 0.7 * top, 0.88 * top).round())
    static = _TABLE_RATIO * top
    return {
        "together": [[cut, _TABLE_RATIO * cut] for cut in kmax],
        "resonant": [[top - step * (top - lowest), static] for step in (1, 0.8, 0.55, 0)],
        "static": [[lowest, share * static] for share in (0.55, 0.7, 0.85, 1)],
    }
