"""Pictures of modes: the spectrum, the branches of a sweep, a field and a far field."""

from numbers import Integral
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from rse.results.modes import Modes
from rse.support import checks
from rse.support.arrays import Array

if TYPE_CHECKING:
    from rse.sweeps import Sweep

_MARKERS = "osD^v<>phP"
_PLANES = {"xz": (0, 2, 1), "xy": (0, 1, 2), "yz": (1, 2, 0)}  # across, up and out of the page


def _unit(modes: Modes) -> str:
    return f" ({modes.unit.replace('u', 'µ')})" if modes.unit else ""


def _one(modes: Modes, index: int) -> Modes:
    if not isinstance(index, Integral) or not -len(modes) <= index < len(modes):
        raise IndexError(f"index must pick one of the {len(modes)} modes, not {index!r}")
    return modes[index]


def _title(mode: Modes) -> str:
    if mode.unit:
        place = rf"$\lambda$ = {mode.wavelength[0]:.4g} {_unit(mode)[2:-1]}"
    else:
        place = f"Re $k$ = {mode.k[0].real:.4g}"
    label = (
        f"$l$ = {mode.l[0]}, " if mode.l[0] > 0 else f"$m$ = {mode.m[0]}, " * int(mode.m[0] >= 0)
    )
    return f"{label}{place}, $Q$ = {mode.q[0]:.3g}"


def spectrum(modes: Modes, ax: Axes | None) -> Axes:
    ax = ax or plt.subplots(layout="constrained")[1]
    place = modes.wavelength if modes.unit else modes.k.real
    name, labels = ("l", modes.l) if np.any(modes.l >= 0) else ("m", modes.m)
    values, shown = np.unique(labels), np.isfinite(modes.q) & (modes.q != 0)
    if 1 < values.size <= len(_MARKERS):
        for value, marker in zip(values, _MARKERS, strict=False):
            mine = shown & (labels == value)
            ax.plot(place[mine], abs(modes.q[mine]), marker, label=f"${name}={value}$")
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    else:
        ax.plot(place[shown], abs(modes.q[shown]), "o")
    ax.set_xlabel(f"wavelength{_unit(modes)}" if modes.unit else "Re $k$")
    ax.set(yscale="log", ylabel="$Q$" if np.all(modes.q >= 0) else "$|Q|$")
    return ax


def branches(sweep: "Sweep", ax: Axes | None) -> Axes:
    ax, first = ax or plt.subplots(layout="constrained")[1], sweep.modes[0]
    place = sweep.wavelength if first.unit else sweep.k.real
    name, values = max(sweep._coordinates().items(), key=lambda item: np.ptp(item[1]))
    ax.plot(values, place, color="0.6", linewidth=0.8, zorder=1)
    point, branch = np.nonzero(~np.ma.getmaskarray(place))
    if point.size:
        dots = ax.scatter(
            values[point], place[point, branch], 14, sweep.q[point, branch], norm="log"
        )
        ax.figure.colorbar(dots, ax=ax, label="$Q$")
    ax.set_xlabel(name, parse_math=False)
    ax.set_ylabel(f"wavelength{_unit(first)}" if first.unit else "Re $k$")
    return ax


def field(
    modes: Modes,
    index: int,
    plane: str,
    offset: float,
    component: str,
    member: int,
    ax: Axes | None,
) -> Axes:
    mode, axes = _one(modes, index), _PLANES[checks.choice("plane", plane, _PLANES)]
    component = checks.choice("component", component, ("abs", "x", "y", "z"))
    scene, offset = mode._spectra[0].problem.scene, checks.real("offset", offset)

    def grid(count: int) -> Array:
        across, up = np.meshgrid(*2 * [1.25 * scene.radius * np.linspace(-1, 1, count)])
        return (
            scene.origin + np.stack([across, up, 0 * up + offset], axis=-1)[..., np.argsort(axes)]
        )

    points, fine = grid(120), grid(600)
    values = mode.field(points, member)[0]
    style: dict[str, Any]
    if component == "abs":
        values, label = np.linalg.norm(values, axis=-1), "$|E|$"
        style = {"cmap": "magma", "vmin": 0, "vmax": 1}
    else:  # at the moment when the field is strongest
        values = (values * np.exp(-0.5j * np.angle(np.sum(values**2))))[
            ..., "xyz".index(component)
        ].real
        label, style = f"Re $E_{component}$", {"cmap": "RdBu_r", "vmin": -1, "vmax": 1}
    ax = ax or plt.subplots(layout="constrained")[1]
    scale = max(np.quantile(abs(values), 0.998), 1e-300)  # edges are singular
    image = ax.pcolormesh(
        *(points[..., i] for i in axes[:2]), values / scale, rasterized=True, **style
    )
    material = scene.material((fine - scene.origin) / scene.radius)
    for value in np.unique(material)[1:]:
        color = "white" if component == "abs" else "black"
        ax.contour(
            *(fine[..., i] for i in axes[:2]),
            material == value,
            [0.5],
            colors=color,
            linewidths=0.7,
        )
    ax.set(
        aspect=1,
        title=_title(mode),
        xlabel=f"${plane[0]}${_unit(mode)}",
        ylabel=f"${plane[1]}${_unit(mode)}",
    )
    ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.05, 1)), label=f"{label}, relative")
    return ax


def far_field(modes: Modes, index: int, member: int, ax: Any) -> Axes:
    if ax is not None and ax.name != "polar":
        raise ValueError('ax must be polar: create it with projection="polar"')
    mode, angle = _one(modes, index), np.linspace(0, 2 * np.pi, 361)
    circle = np.stack([np.cos(angle), np.sin(angle), 0 * angle], axis=-1)
    directions = np.array([circle[:, np.argsort(axes)] for axes in _PLANES.values()])
    power = np.sum(abs(mode.far_field(directions, member)[0]) ** 2, axis=-1)
    ax = ax or plt.subplots(layout="constrained", subplot_kw={"projection": "polar"})[1]
    for plane, values, dashes in zip(
        _PLANES, power / max(power.max(), 1e-300), ("-", "--", ":"), strict=True
    ):
        ax.plot(angle, values, dashes, label=f"${plane}$, from ${plane[0]}$")
    ax.set(title=_title(mode), yticklabels=[])
    ax.legend(loc="upper left", bbox_to_anchor=(1.1, 1))
    return ax
