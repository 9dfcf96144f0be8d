"""What the misfit of measured materials means for the modes (docs/materials.md, "The fit")."""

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


def shifts(pencil: TwoLevel, k: Array, z: Array) -> Array:
    """By first-order perturbation: |δκ| = |κ δeps ∫ E²| over each material, for normalised z."""
    resonator = pencil.bases.problem.resonator
    materials = list(resonator.dispersive.values())
    total = np.zeros(k.size)
    if not any(isinstance(own, Fit) for own in materials):
        return total
    overlaps = np.sum(pencil.duals(z) * pencil.terms(z)[-len(materials) :], axis=1)
    line = k.real + np.outer(_ACROSS_LINE, np.maximum(abs(k.imag), _LEAST_WIDTH * k.real))
    for material, overlap in zip(materials, overlaps, strict=True):
        if isinstance(material, Fit):
            misfit = np.sqrt(np.mean(abs(material._misfit(resonator.energy(line))) ** 2, axis=0))
            doubt = material._doubt(resonator.energy(k))
            total += abs(k * overlap) * np.maximum(misfit, doubt) / resonator.medium
    return total


def note(resonator: Resonator, window: Window) -> str:
    sentences = []
    for material in resonator.dispersive.values():
        if isinstance(material, Fit):
            energy = resonator.energy(np.geomspace(window.low, window.high, _SAMPLES))
            size = np.maximum(abs(material.data._at(energy)), 1)
            relative = abs(material._misfit(energy)) / size
            typical, worst = (
                f"{100 * x:.2g}%" for x in (np.mean(relative**2) ** 0.5, relative.max())
            )
            sentences.append(
                f"The fit to {material.data.name} misses eps by {typical} (rms), {worst} at most."
            )
    return " ".join([*sentences, "fit_error is what that means for k."]) if sentences else ""
