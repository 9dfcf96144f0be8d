"""Pictures of a field: in a plane through the body, and far away."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rse_solver.geometry.picture import PLANES
from rse_solver.geometry.scene import Scene
from rse_solver.materials.substrates import HalfSpace
from rse_solver.support import canvas, checks
from rse_solver.support.arrays import TINY, Array

_HALF_WIDTH = 1.25  # of the picture, over the basis sphere's radius
_FIELD_PIXELS = 120
_OUTLINE_PIXELS = 600  # regions cost far less to evaluate than fields
_POLAR_RADIUS = 1.05  # over the highest power
_BRIGHTEST = 0.998  # the quantile that gets the full colour, as the field is singular at edges


@dataclass(frozen=True)
class Section:
    """A plane at `offset` from the centre of a scene, and the component to show in it."""

    scene: Scene
    plane: str
    offset: float
    component: str

    @classmethod
    def checked(cls, scene: Scene, plane: str, offset: float, component: str) -> "Section":
        plane = checks.choice("plane", plane, PLANES)
        component = checks.choice("component", component, ("abs", "x", "y", "z"))
        return cls(scene, plane, checks.real("offset", offset), component)

    def points(self, count: int = _FIELD_PIXELS) -> Array:
        """In the user's coordinates: shape (count, count, 3)."""
        line = _HALF_WIDTH * self.scene.radius * np.linspace(-1, 1, count)
        across, up = np.meshgrid(line, line)
        on_page = np.stack([across, up, np.full(up.shape, self.offset)], axis=-1)
        return self.scene.origin + on_page[..., np.argsort(PLANES[self.plane])]

    def _on_page(self, points: Array) -> tuple[Array, Array]:
        across, up, _ = PLANES[self.plane]
        return points[..., across], points[..., up]

    def draw(
        self, field: Array, *, title: str, unit: str | None, ax: Any, driven: bool = False
    ) -> Any:
        """`field` is given at `points()`. Unless it is `driven`, its scale and phase are free."""
        if self.component == "abs":
            values = np.linalg.norm(field, axis=-1)
            label = "$|E|$"
        else:
            moment = 1 if driven else np.exp(-0.5j * np.angle(np.sum(field**2)))  # the strongest
            values = (field * moment)[..., "xyz".index(self.component)].real
            label = f"Re $E_{self.component}$"
        full = max(np.quantile(abs(values), _BRIGHTEST), TINY)
        if not driven:
            values = values / full
            full = 1
        look = {"cmap": "RdBu_r", "vmin": -full, "vmax": full}
        if self.component == "abs":
            look |= {"cmap": "magma", "vmin": 0}
        label += " / $E_0$" if driven else ", relative"
        ax = canvas.axes(ax)
        image = ax.pcolormesh(*self._on_page(self.points()), values, rasterized=True, **look)
        self._outline(ax, "white" if self.component == "abs" else "black")
        across, up = (canvas.label(f"${name}$", unit) for name in self.plane)
        ax.set(aspect=1, title=title, xlabel=across, ylabel=up)
        ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.05, 1)), label=label)
        return ax

    def _outline(self, ax: Any, colour: str) -> None:
        points = self.points(_OUTLINE_PIXELS)
        regions = self.scene.region(self.scene.inward(points))
        if self.scene.on_substrate and points[..., 2].min() < 0 < points[..., 2].max():
            ax.axhline(0, color=colour, linewidth=0.7, linestyle="--")
        for region in np.unique(regions)[1:]:
            ax.contour(
                *self._on_page(points), regions == region, [0.5], colors=colour, linewidths=0.7
            )


def far_field(
    amplitude: Callable[[Array], Array], below: HalfSpace | None, title: str, ax: Any
) -> Any:
    """The power in the coordinate planes, from the `amplitude` along any directions."""
    if ax is not None and ax.name != "polar":
        raise ValueError('ax must be polar: create it with projection="polar"')
    planes = ["xz", "yz"] if below else ["xz", "xy", "yz"]  # none runs along a substrate
    angle = np.radians(np.arange(361))
    circle = np.stack([np.cos(angle), np.sin(angle), np.zeros(angle.size)], axis=-1)
    directions = np.array([circle[:, np.argsort(PLANES[plane])] for plane in planes])
    power = np.sum(abs(amplitude(directions)) ** 2, axis=-1)
    ax = canvas.axes(ax, projection="polar")
    if below:
        power[directions[..., 2] < 0] *= below.index
        ax.fill_between(angle[angle >= np.pi], 0, _POLAR_RADIUS, color="0.88", linewidth=0)
    power /= max(power.max(), TINY)
    for plane, values, dashes in zip(planes, power, ("-", "--", ":"), strict=False):
        ax.plot(angle, values, dashes, label=f"${plane}$, from ${plane[0]}$")
    ax.set(title=title, yticklabels=[], ylim=(0, _POLAR_RADIUS))
    ax.legend(loc="upper left", bbox_to_anchor=(1.1, 1))
    return ax
