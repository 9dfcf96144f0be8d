"""The drawing behind `rse.plot`: cross-sections of a list of bodies, coloured by material."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from rse_solver.geometry import boxes, curves, rotations, sampling
from rse_solver.geometry.curves import Face
from rse_solver.materials import isotropic, substrates
from rse_solver.materials.isotropic import Isotropic
from rse_solver.materials.material import Material
from rse_solver.materials.substrates import Layers
from rse_solver.support import canvas, checks, units
from rse_solver.support.arrays import Array

# For each plane, the indices of the horizontal, the vertical and the normal axis.
PLANES = {"xz": (0, 2, 1), "yz": (1, 2, 0), "xy": (0, 1, 2)}

_SECTION_PIXELS = 500  # A cross-section has this many pixels along each axis.
_SILHOUETTE_PIXELS = 200  # The silhouette has this many pixels along each axis.
# The silhouette is the union of about this many cross-sections, or of up to twice as many if there
# are many solids.
_SILHOUETTE_SECTIONS = 41
_MARGIN = 0.12  # The margin about the bodies is this fraction of their largest extent.
# A cross-section is moved by this fraction of the size of the picture, so that it lies in no face.
_SECTION_SHIFT = 1e-6
_MAX_LEGEND_ENTRIES = 10  # Matplotlib's default cycle has this many colours.
_SILHOUETTE_GREY = "0.9"
_SUBSTRATE_GREY = "0.72"
# The materials of layers get these colours, which are paler than those of the bodies. If there are
# more materials, the deepest ones share the last colour.
_LAYER_COLOURS = "#ffdd80", "#a6dcd0", "#f5b5c8", "#c5b8e8", "#c8e39a", "#a9cdf0", "#dcc3a5"
# Layers are shown down to this multiple of the bodies' largest extent. A deeper view would leave
# the bodies too small.
_MAX_LAYER_DEPTH = 2
# A layer is outlined in its own colour with this width in points, so that the thinnest one shows.
_LAYER_LINE_WIDTH = 0.8


class Drawable(Protocol):
    """The members of `Body` that a picture needs. `body` imports this module, not the reverse."""

    @property
    def eps(self) -> Any: ...

    @property
    def center(self) -> tuple[float, ...]: ...

    def contains(self, x: Array, y: Array, z: Array) -> Array: ...

    def faces(self) -> list[Face]: ...


def _contains(body: Drawable, points: Array) -> Array:
    """Return whether the body contains each of the points (..., 3), in the user's coordinates."""
    return body.contains(*np.moveaxis((points - body.center) @ rotations.body_axes(body), -1, 0))


def _bounding_box(body: Drawable) -> Array:
    """Return the box about the body, in the user's coordinates."""
    faces = [curves.transformed(face, rotations.body_axes(body)) for face in body.faces()]
    return sampling.bounding_box(faces, curves.SAMPLES, curves.SAMPLES) + body.center


def _eps_label(eps: Any) -> str:
    """Return a short description of a permittivity, for the legend."""
    if isinstance(eps, tuple):
        return "a tensor" if isinstance(eps[0], tuple) else f"({', '.join(map(_eps_label, eps))})"
    if isinstance(eps, Material):
        return str(getattr(eps, "name", "dispersive")).replace("$", r"\$")
    return f"{eps:.4g}" if isinstance(eps, int | float | complex) else "graded"


class _SubstrateBands(NamedTuple):
    """The parts of a substrate that share a colour and an entry in the legend."""

    colour: str
    label: str
    z_ranges: list[tuple[float, float]]  # The bottom and the top of each part.


def _substrate_bands(
    substrate: Layers, medium: Isotropic, unit: str | None
) -> list[_SubstrateBands]:
    """Return the bands for each material of the layers, and then for the half space.

    Layers that are made of the medium are left blank, and so is the space under a free membrane.
    """
    z_ranges: dict[Isotropic, list[tuple[float, float]]] = {}
    top = 0.0
    for eps, thickness in substrate.layers:
        if eps != medium:
            z_ranges.setdefault(eps, []).append((top - thickness, top))
        top -= thickness
    groups = [(_layers_label(eps, ranges, unit), ranges) for eps, ranges in z_ranges.items()]
    if len(groups) > len(_LAYER_COLOURS):
        last = len(_LAYER_COLOURS) - 1
        others = [z_range for _, ranges in groups[last:] for z_range in ranges]
        groups[last:] = [(f"{len(others)} other layers", others)]
    bands = [
        _SubstrateBands(colour, *group)
        for colour, group in zip(_LAYER_COLOURS, groups, strict=False)
    ]
    if substrate.layers and substrate.below == medium:
        return bands
    is_conductor = substrate.below == substrates.CONDUCTOR
    label = "ground plane" if is_conductor else f"substrate, ε: {_eps_label(substrate.below)}"
    return [*bands, _SubstrateBands(_SUBSTRATE_GREY, label, [(-np.inf, top)])]


def _layers_label(eps: Isotropic, z_ranges: list[tuple[float, float]], unit: str | None) -> str:
    """Return the legend's label for the layers of one material: one thickness, or their number."""
    if len(z_ranges) > 1:
        return f"{len(z_ranges)} layers, ε: {_eps_label(eps)}"
    ((bottom, top),) = z_ranges
    symbol = f" {canvas.unit_symbol(unit)}" if unit else ""
    return f"layer, {top - bottom:.4g}{symbol} thick, ε: {_eps_label(eps)}"


@dataclass(frozen=True)
class _Picture:
    """A list of bodies with their colours, which can be drawn in any coordinate plane."""

    bodies: Sequence[Drawable]
    colours: list[int]  # Each body has the number of its material, and 0 is the medium.
    solid_boxes: dict[int, Array]  # The boxes of the bodies that are not holes, by index.
    substrate: Layers | None
    bands: list[_SubstrateBands]  # The coloured parts of any substrate.
    unit: str | None  # This unit of length appears in the labels of the axes.

    @cached_property
    def _view_box(self) -> Array:
        """Return the box to show, which holds the solids, the top of any substrate and a margin."""
        box = boxes.around(np.array(list(self.solid_boxes.values())))
        if self.substrate:
            depth = sum(thickness for _, thickness in self.substrate.layers)
            shown_depth = min(depth, _MAX_LAYER_DEPTH * boxes.extents(box).max())
            box[0, 2] = min(box[0, 2], -shown_depth)
        return box + _MARGIN * boxes.extents(box).max() * np.array([[-1], [1]])

    def _coordinates(self, axis: int, count: int) -> Array:
        """Return evenly spaced values of one coordinate, across the box that is shown."""
        low, high = self._view_box[:, axis]
        return np.linspace(low, high, count)

    def _cross_section(self, plane: str, depth: float, pixels: int) -> tuple[Array, Array]:
        """Return a grid of points in the plane at this normal coordinate, and their colours."""
        horizontal, vertical, _ = PLANES[plane]
        lines = (self._coordinates(axis, pixels) for axis in (horizontal, vertical))
        points = curves.vectors(*np.meshgrid(*lines), depth)[..., np.argsort(PLANES[plane])]
        colours = np.zeros(points.shape[:2], int)
        for index, (body, colour) in enumerate(zip(self.bodies, self.colours, strict=True)):
            low, high = boxes.widened(self.solid_boxes.get(index, self._view_box), _MARGIN)
            near = np.all((low <= points) & (points <= high), axis=-1)
            if near.any():
                colours[near] = np.where(_contains(body, points[near]), colour, colours[near])
        return points, colours

    def _draw_substrate(self, ax: Any) -> None:
        """Draw the layers and the half space of any substrate, as far as they are in view."""
        lowest = self._view_box[0, 2]
        # Thin layers are drawn last, so that the outline of a thick neighbour does not cover them.
        for bands in sorted(self.bands, key=lambda bands: -np.diff(bands.z_ranges).min()):
            for bottom, top in bands.z_ranges:
                if top > lowest:
                    width = _LAYER_LINE_WIDTH if np.isfinite(bottom) else 0
                    ax.axhspan(max(bottom, lowest), top, color=bands.colour, linewidth=width)

    def draw(self, plane: str, ax: Any) -> None:
        """Draw the cross-section through the middle of the first solid, on a grey silhouette."""
        horizontal, vertical, normal = PLANES[plane]
        if vertical == 2:
            self._draw_substrate(ax)
        depths = self._coordinates(normal, _SILHOUETTE_SECTIONS)
        # A thin solid could lie between these depths, so the middle of each solid is added.
        depths = np.union1d(depths, [box[:, normal].mean() for box in self.solid_boxes.values()])
        silhouette = np.zeros((_SILHOUETTE_PIXELS, _SILHOUETTE_PIXELS), bool)
        for depth in depths[:: 1 + depths.size // (2 * _SILHOUETTE_SECTIONS)]:
            points, colours = self._cross_section(plane, depth, _SILHOUETTE_PIXELS)
            silhouette |= colours > 0
        ax.contourf(
            points[..., horizontal],
            points[..., vertical],
            silhouette,
            [0.5, 1],
            colors=_SILHOUETTE_GREY,
        )

        middle = next(iter(self.solid_boxes.values()))[:, normal].mean()
        size = boxes.extents(self._view_box).max()
        points, colours = self._cross_section(
            plane, middle + _SECTION_SHIFT * size, _SECTION_PIXELS
        )
        for colour in np.unique(colours[colours > 0]):
            image = points[..., horizontal], points[..., vertical], colours == colour
            ax.contourf(*image, [0.5, 1], colors=f"C{colour - 1}")
            ax.contour(*image, [0.5], colors="black", linewidths=0.6)
        ax.set(
            aspect=1,
            xlim=self._view_box[:, horizontal],
            ylim=self._view_box[:, vertical],
            xlabel=canvas.label(f"${plane[0]}$", self.unit),
            ylabel=canvas.label(f"${plane[1]}$", self.unit),
            title=f"cut at ${'xyz'[normal]}$ = {size * round(middle / size, 6) + 0:.3g}",
        )


def draw(
    bodies: Sequence[Drawable], *, plane: Any, medium: Any, substrate: Any, unit: Any, ax: Any
) -> Any:
    """Validate the arguments of `rse.plot`, draw the bodies with a legend, and return the axes."""
    import matplotlib.pyplot as plt
    from matplotlib.patches import Patch

    medium = isotropic.checked_medium(medium)
    materials = list(dict.fromkeys([medium, *(body.eps for body in bodies)]))
    if len(materials) == 1:  # All bodies are made of the medium. Draw them as solids anyway.
        materials.insert(0, None)
    colours = [materials.index(body.eps) for body in bodies]
    solid_boxes = {i: _bounding_box(body) for i, body in enumerate(bodies) if colours[i]}
    layers = substrates.checked_substrate(substrate)
    unit = units.length_unit(unit)
    bands = _substrate_bands(layers, medium, unit) if layers else []
    picture = _Picture(bodies, colours, solid_boxes, layers, bands, unit)

    legend = [
        Patch(color=f"C{i}", label=f"ε: {_eps_label(eps)}") for i, eps in enumerate(materials[1:])
    ]
    legend = legend[:_MAX_LEGEND_ENTRIES]
    legend += [Patch(color=colour, label=label) for colour, label, _ in bands]
    if plane is None and ax is None:
        figure, subplots = plt.subplots(1, 3, figsize=(9, 3.4), layout="constrained")
        for name, subplot in zip(PLANES, subplots, strict=True):
            picture.draw(name, subplot)
        columns = 3 if layers and layers.layers else 4  # The labels of layers are longer.
        figure.legend(handles=legend, loc="outside lower center", ncols=columns, frameon=False)
        return subplots[0]
    plane = checks.choice("plane", "xz" if plane is None else plane, PLANES)
    ax = canvas.axes(ax)
    picture.draw(plane, ax)
    ax.legend(handles=legend, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax
