"""Drawing for the paper's figures: the layout that Figs. 1 and 2 share, and Fig. 3's sketch."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from rse.compendium import style
from rse.support.arrays import Array


def sphere_figure(
    *,
    basis: Array,
    exact: Array,
    runs: Mapping[str, Mapping[str, Any]],
    kmax: Sequence[float],
    basis_eps: float,
    eps: float,
    radius: float,
    l: int,
) -> Figure:
    """`runs[static]` has "k" (a row for each `kmax`), "spectrum", and maybe "extrapolated"."""
    figure, (top, bottom) = plt.subplots(
        2, sharex=True, figsize=(style.COLUMN, 5.6), height_ratios=(1, 1.25)
    )
    _spectrum(top, basis, exact, runs["none"]["spectrum"], runs["vsc"]["spectrum"])
    _profile(top.inset_axes((0.58, 0.69, 0.39, 0.28)), basis_eps, eps, radius)
    top.text(0.04, 0.94, f"TM, $l={l}$", transform=top.transAxes, va="top")
    _errors(bottom, exact, runs, kmax)
    style.letter(top, "a")
    style.letter(bottom, "b")
    return figure


def _spectrum(ax: Axes, basis: Array, exact: Array, bare: Array, full: Array) -> None:
    ax.plot(basis.real, -basis.imag, "o", color=style.BLACK, label="basis")
    ax.plot(exact.real, -exact.imag, "o", color=style.RED, ms=5, label="exact")
    ax.plot(full.real, -full.imag, ".", color=style.RED, ms=2.5, fillstyle="full", label="VSC")
    ax.plot(bare.real, -bare.imag, ls="", **style.STATIC["none"])
    ax.set(yscale="log", ylabel=style.LOSS)
    low, high = ax.get_ylim()
    ax.set_ylim(low, high * (high / low) ** 0.65)  # room for the inset
    style.legend_above(ax, 4, handlelength=0.8)


def _profile(ax: Axes, basis_eps: float, eps: float, radius: float) -> None:
    r = np.array([0, radius, radius, 1, 1, 1.25])
    old = np.repeat([basis_eps, basis_eps, 1], 2)
    new = np.repeat([eps, 1 if radius < 1 else eps, 1], 2)
    ax.plot(r, new, color=style.BLUE, label=r"$\varepsilon+\Delta\varepsilon$")
    ax.plot(r, new - old, color=style.RED, label=r"$\Delta\varepsilon$")
    ax.plot(r, old, "--", color=style.BLACK, label=r"$\varepsilon$")
    ax.set(xlim=(0, 1.25), xticks=[0, 0.5, 1])
    ax.margins(y=0.12)
    ax.locator_params(axis="y", nbins=4, integer=True)
    ax.set_xlabel("$r/R$", fontsize=7, labelpad=0)
    ax.tick_params(labelsize=7, length=2, pad=2)
    ax.legend(loc="center right", bbox_to_anchor=(-0.16, 0.25), fontsize=7)


def _errors(
    ax: Axes, exact: Array, runs: Mapping[str, Mapping[str, Any]], kmax: Sequence[float]
) -> None:
    colours = [style.colour(i) for i in range(len(kmax))]
    sets, cuts = [], []
    for static in ("none", "vsc", "vc"):
        run, marker = runs[static], style.STATIC[static]["marker"]
        for k, colour in zip(run["k"], colours, strict=True):
            ax.plot(exact.real, abs(k / exact - 1), marker, color=colour, ms=3.5)
        if "extrapolated" in run:
            error = np.maximum(abs(run["extrapolated"] / exact - 1), 1e-14)  # the digits stored
            ax.plot(exact.real, error, marker, color=style.BLACK, ms=3, fillstyle="full")
        label = style.STATIC[static]["label"]
        sets.append(Line2D([], [], ls="", marker=marker, color=style.BLACK, label=label))
    labels = [f"{style.KMAX} = {kmax[0]:g}", *(f"{cut:g}" for cut in kmax[1:]), "extrapolated"]
    for label, colour in zip(labels, [*colours, style.BLACK], strict=True):
        cuts.append(Line2D([], [], color=colour, lw=3, label=label))
    ax.set(yscale="log", xlabel=style.RE_K, ylabel=r"$|k/k_\mathrm{exact}-1|$")
    ax.set_xlim(left=0)
    style.legend_above(ax, 3, handles=sets)
    figure = ax.get_figure()
    assert figure is not None
    figure.legend(
        handles=cuts, loc="outside lower center", ncols=min(len(cuts), 5), handlelength=0.7
    )


def wedge_sketch(ax: Axes, angle: float, ball: str, wedge: str) -> None:
    """A ball and its wedge abs(phi) < angle / 2, with a caption for each."""
    turn, tilt = -0.55, 0.4
    eye = np.array([np.cos(turn) * np.cos(tilt), np.sin(turn) * np.cos(tilt), np.sin(tilt)])
    right = np.array([-np.sin(turn), np.cos(turn), 0])
    frame = np.array([right, np.cross(eye, right), eye])
    u, v = np.meshgrid(*2 * [np.linspace(-1, 1, 300)])
    depth = np.sqrt(np.maximum(1 - u**2 - v**2, 0))
    x, y, _ = np.tensordot(frame.T, [u, v, depth], 1)
    inside = abs(np.arctan2(y, x))[..., None] < angle / 2
    paint = np.where(inside, to_rgb(style.SKY), to_rgb("white")) * (0.7 + 0.27 * depth[..., None])
    ax.imshow(np.dstack([paint, depth > 0]), extent=(-1, 1, -1, 1), origin="lower")
    phi = np.linspace(-angle / 2, angle / 2, 60)
    sector = np.pad([np.cos(phi), np.sin(phi), 0 * phi], ((0, 0), (1, 1)))
    for line in (sector, np.array([[0, 0], [0, 0], [-1, 1.3]])):
        ax.plot(*(frame @ line)[:2], "--", color=style.BLACK, lw=0.6)
    ax.text(0.06, 1.15, "$z$")
    ax.text(-0.62, 0.1, ball, ha="center")
    ax.annotate(wedge, (0.6, -0.5), (0.75, -1.2), ha="center", arrowprops={"arrowstyle": "-"})
    ax.set(xlim=(-1.1, 1.2), ylim=(-1.3, 1.35))
    ax.set_axis_off()
