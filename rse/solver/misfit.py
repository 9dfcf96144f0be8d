"""What the misfit of measured materials means for the modes (docs/materials.md, "The fit")."""

from collections.abc import Iterator

import numpy as np

from rse.materials.measured import Fit
from rse.operators.problem import Window
from rse.resonator import Resonator
from rse.solver.two_level import TwoLevel
from rse.support.arrays import Array

# The misfit has nodes, so it is averaged over a mode's line, and over no less than this of its k.
_LEAST_WIDTH = 0.02
_ACROSS_LINE = np.linspace(-1, 1, 15)
_SAMPLES = 500  # over the window

# Misfits of eps, rms and relative.
_EXACT = 1e-6
_POOR = 0.06
_USELESS = 0.25


def shifts(pencil: TwoLevel, k: Array, z: Array) -> Array:
    """By first-order perturbation: |δκ| = |κ δeps ∫ E²| over each material, for normalised z."""
    resonator = pencil.bases.problem.resonator
    fits = [own for own in resonator.dispersive if isinstance(own, Fit)]
    total = np.zeros(k.size)
    if not fits:
        return total
    by_part = np.sum(pencil.duals(z) * pencil.terms(z)[-len(resonator.parts) :], axis=1).T
    line = k.real + np.outer(_ACROSS_LINE, np.maximum(abs(k.imag), _LEAST_WIDTH * k.real))
    for fit in fits:
        overlap = np.sum(by_part * resonator.sensitivity(fit, k), axis=1)
        misfit = np.sqrt(np.mean(abs(fit._misfit(resonator.energy(line))) ** 2, axis=0))
        total += abs(k * overlap) * (misfit + fit._doubt(resonator.energy(k)))
    return total


def _relative(resonator: Resonator, window: Window) -> Iterator[tuple[str, float, float]]:
    """Each measured material's name, and its rms and its largest misfit."""
    for material in resonator.dispersive:
        if isinstance(material, Fit):
            energy = resonator.energy(np.geomspace(window.low, window.high, _SAMPLES))
            size = np.maximum(abs(material.data._at(energy)), 1)
            relative = abs(material._misfit(energy)) / size
            yield material.data.name, float(np.mean(relative**2) ** 0.5), float(relative.max())


def _per_cent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%" if share > _EXACT else f"under {100 * _EXACT:g}%"


def note(resonator: Resonator, window: Window) -> str:
    sentences = [
        f"The fit to {name} misses eps by {_per_cent(typical)} (rms), {_per_cent(worst)} at most."
        for name, typical, worst in _relative(resonator, window)
    ]
    return " ".join([*sentences, "fit_error is what that means for k."]) if sentences else ""


def shortfall(resonator: Resonator, window: Window) -> str:
    """Of a poor fit. One that is useless is refused."""
    remedy = "narrow the range, choose other data, or give a Dispersive model"
    sentences = []
    for name, typical, _ in _relative(resonator, window):
        if typical > _USELESS:
            raise ValueError(
                f"no causal, passive fit to {name} comes closer than {_per_cent(typical)}: {remedy}"
            )
        if typical > _POOR:
            sentences.append(
                f"The fit to {name} is poor, so modes may be wrong or missing: {remedy}."
            )
    return " ".join(sentences)


def at_the_ends(window: Window, blocks: list[tuple[Array, Array]]) -> str:
    """From each block's modes in and about the window, and their shifts."""
    count = sum(np.sum(window.holds(k, shift) & ~window.holds(k)) for k, shift in blocks)
    return f"By less than that, {count} more fell outside the range or min_q." if count else ""
