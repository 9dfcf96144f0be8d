"""Pictures of wave numbers: a spectrum, and the branches of a sweep."""

from typing import Any

import numpy as np

from rse_solver.support import canvas
from rse_solver.support.arrays import Array

_MARKERS = "osD^v<>phP"
_FEW_POINTS = 20  # of a spectrum, which are marked
_LOG_SPAN = 10  # within a smaller ratio, the ticks of a logarithmic scale are hard to read


def _place_label(unit: str | None) -> str:
    return canvas.label("wavelength", unit) if unit else "Re $k$"


def place(k: float, unit: str | None) -> str:
    """In the spectrum."""
    if not unit:
        return f"$k$ = {k:.4g}"
    return rf"$\lambda$ = {2 * np.pi / k if k else np.inf:.4g} {canvas.symbol(unit)}"


def title(k: complex, q: float, *, l: int, m: int, unit: str | None) -> str:
    """Of one mode."""
    parts = [place(k.real, unit) if unit else f"Re {place(k.real, unit)}", f"$Q$ = {q:.3g}"]
    if l > 0:
        parts.insert(0, f"$l$ = {l}")
    elif m >= 0:
        parts.insert(0, f"$m$ = {m}")
    return ", ".join(parts)


def spectrum(k: Array, q: Array, labels: Array, *, name: str, unit: str | None, ax: Any) -> Any:
    """Each value of the label `name` has its own marker, if there are not too many."""
    ax = canvas.axes(ax)
    shown = np.isfinite(q) & (q != 0)
    place = 2 * np.pi / k[shown].real if unit else k[shown].real
    height = abs(q[shown])
    values = np.unique(labels)
    if 1 < values.size <= len(_MARKERS):
        for value, marker in zip(values, _MARKERS, strict=False):
            own = labels[shown] == value
            ax.plot(place[own], height[own], marker, label=f"${name}={value}$")
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    else:
        ax.plot(place, height, "o")
    ax.set(xlabel=_place_label(unit), yscale="log", ylabel="$Q$" if np.all(q >= 0) else "$|Q|$")
    return ax


def cross_sections(k: Array, areas: dict[str, Array], *, unit: str | None, ax: Any) -> Any:
    ax = canvas.axes(ax)
    order = np.argsort(k)
    across = 2 * np.pi / k[order] if unit else k[order]
    marker = "o" if k.size < _FEW_POINTS else ""
    for (name, values), dashes in zip(areas.items(), ("-", "--", ":"), strict=False):
        ax.plot(across, values[order], marker + dashes, label=name)
    ax.set_xlabel(canvas.label("wavelength", unit) if unit else "$k$")
    ax.set_ylabel(canvas.label("cross-section", unit and f"{unit}²"))
    ax.legend()
    return ax


def branches(values: Array, place: Array, q: Array, *, name: str, unit: str | None, ax: Any) -> Any:
    """`place` and `q` are masked, with a row for each of the parameter's `values`."""
    ax = canvas.axes(ax)
    ax.plot(values, place, color="0.6", linewidth=0.8, zorder=1)
    point, branch = np.nonzero(~np.ma.getmaskarray(place))
    if point.size:
        colours = q[point, branch]
        scale = "log" if colours.max() > _LOG_SPAN * colours.min() else "linear"
        dots = ax.scatter(values[point], place[point, branch], 14, colours, norm=scale)
        ax.figure.colorbar(dots, ax=ax, label="$Q$")
    ax.set_xlabel(name, parse_math=False)
    ax.set_ylabel(_place_label(unit))
    return ax
