"""A picture of bodies as they were described: cuts through them, coloured by material."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from rse_solver.geometry import boxes, curves, rotations, sampling
from rse_solver.geometry.curves import Face
from rse_solver.materials import substrates
from rse_solver.materials.material import Material
from rse_solver.support import canvas, checks, units
from rse_solver.support.arrays import Array

PLANES = {"xz": (0, 2, 1), "yz": (1, 2, 0), "xy": (0, 1, 2)}  # across, up and out of the page

_PIXELS = 500
_SHADOW_PIXELS = 200
_SHADOW_CUTS = 41  # through the depth of each body
_MARGIN = 0.12  # of the largest extent
_ASIDE = 1e-6  # likewise; a cut that is moved so far lies in no face
_MOST_LABELS = 10  # as many as there are colours
_SHADOW = "0.9"
_SUBSTRATE = "0.72"


class Shape(Protocol):
    @property
    def eps(self) -> Any: ...

    @property
    def center(self) -> tuple[float, ...]: ...

    def contains(self, x: Array, y: Array, z: Array) -> Array: ...

    def faces(self) -> list[Face]: ...


def _holds(body: Shape, points: Array) -> Array:
    return body.contains(*np.moveaxis((points - body.center) @ rotations.of(body), -1, 0))


def _box(body: Shape) -> Array:
    faces = [curves.turned(face, rotations.of(body)) for face in body.faces()]
    return sampling.box_around(faces, curves.SAMPLES, curves.SAMPLES) + body.center


def _name(eps: Any) -> str:
    if isinstance(eps, tuple):
        return "a tensor" if isinstance(eps[0], tuple) else f"({', '.join(map(_name, eps))})"
    if isinstance(eps, Material):
        return str(getattr(eps, "name", "dispersive")).replace("$", r"\$")
    return f"{eps:.4g}" if isinstance(eps, int | float | complex) else "graded"


@dataclass(frozen=True)
class _Picture:
    bodies: Sequence[Shape]
    colours: list[int]  # of each body; 0 is the medium
    solids: dict[int, Array]  # the box of each body that is no hole
    substrate: float | None
    unit: str | None

    @cached_property
    def _frame(self) -> Array:
        box = boxes.around(np.array(list(self.solids.values())))
        if self.substrate:
            box[0, 2] = min(box[0, 2], 0)
        return box + _MARGIN * boxes.extents(box).max() * np.array([[-1], [1]])

    def _line(self, axis: int, count: int) -> Array:
        low, high = self._frame[:, axis]
        return np.linspace(low, high, count)

    def _cut(self, plane: str, depth: float, pixels: int) -> tuple[Array, Array]:
        """The points, and the colour of each."""
        across, up, _ = PLANES[plane]
        lines = (self._line(axis, pixels) for axis in (across, up))
        points = curves.vectors(*np.meshgrid(*lines), depth)[..., np.argsort(PLANES[plane])]
        colours = np.zeros(points.shape[:2], int)
        for index, (body, colour) in enumerate(zip(self.bodies, self.colours, strict=True)):
            low, high = boxes.widened(self.solids.get(index, self._frame), _MARGIN)
            near = np.all((low <= points) & (points <= high), axis=-1)
            if near.any():
                colours[near] = np.where(_holds(body, points[near]), colour, colours[near])
        return points, colours

    def draw(self, plane: str, ax: Any) -> None:
        """A cut through the middle of the first solid, before the shadow of them all."""
        across, up, out = PLANES[plane]
        if self.substrate and up == 2:
            ax.axhspan(self._frame[0, 2], 0, color=_SUBSTRATE, linewidth=0)
        depths = self._line(out, _SHADOW_CUTS)
        depths = np.union1d(depths, [box[:, out].mean() for box in self.solids.values()])
        shadow = np.zeros((_SHADOW_PIXELS, _SHADOW_PIXELS), bool)
        for depth in depths[:: 1 + depths.size // (2 * _SHADOW_CUTS)]:
            points, colours = self._cut(plane, depth, _SHADOW_PIXELS)
            shadow |= colours > 0
        ax.contourf(points[..., across], points[..., up], shadow, [0.5, 1], colors=_SHADOW)

        middle = next(iter(self.solids.values()))[:, out].mean()
        size = boxes.extents(self._frame).max()
        points, colours = self._cut(plane, middle + _ASIDE * size, _PIXELS)
        for colour in np.unique(colours[colours > 0]):
            where = points[..., across], points[..., up], colours == colour
            ax.contourf(*where, [0.5, 1], colors=f"C{colour - 1}")
            ax.contour(*where, [0.5], colors="black", linewidths=0.6)
        ax.set(
            aspect=1,
            xlim=self._frame[:, across],
            ylim=self._frame[:, up],
            xlabel=canvas.label(f"${plane[0]}$", self.unit),
            ylabel=canvas.label(f"${plane[1]}$", self.unit),
            title=f"cut at ${'xyz'[out]}$ = {size * round(middle / size, 6) + 0:.3g}",
        )


def draw(
    bodies: Sequence[Shape], *, plane: Any, medium: Any, substrate: Any, unit: Any, ax: Any
) -> Any:
    import matplotlib.pyplot as plt
    from matplotlib.patches import Patch

    medium = checks.positive("medium", medium)
    materials = list(dict.fromkeys([medium, *(body.eps for body in bodies)]))
    if len(materials) == 1:  # it matches its surroundings, but was asked for
        materials.insert(0, None)
    colours = [materials.index(body.eps) for body in bodies]
    solids = {i: _box(body) for i, body in enumerate(bodies) if colours[i]}
    below = substrates.checked(substrate)
    picture = _Picture(bodies, colours, solids, below, units.length_unit(unit))

    legend = [Patch(color=f"C{i}", label=f"ε: {_name(eps)}") for i, eps in enumerate(materials[1:])]
    legend = legend[:_MOST_LABELS]
    if below:
        legend.append(Patch(color=_SUBSTRATE, label=substrates.describe(below)))
    if plane is None and ax is None:
        figure, row = plt.subplots(1, 3, figsize=(9, 3.4), layout="constrained")
        for name, own in zip(PLANES, row, strict=True):
            picture.draw(name, own)
        figure.legend(handles=legend, loc="outside lower center", ncols=4, frameon=False)
        return row[0]
    plane = checks.choice("plane", "xz" if plane is None else plane, PLANES)
    ax = canvas.axes(ax)
    picture.draw(plane, ax)
    ax.legend(handles=legend, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax
