"""What follows from the fields of modes. `selections` hold at least one mode each."""

from collections.abc import Callable

import numpy as np

from rse_solver.results import fields
from rse_solver.results.block import Selection
from rse_solver.support import memory
from rse_solver.support.arrays import TINY, Array

_BYTES_PER_COMPONENT = 50  # the complex result, and two copies on the way to it
_SPARE_DEGREES = 8  # past kR, l or m, beyond which a mode radiates nothing to speak of


def _count(selections: list[Selection]) -> int:
    return sum(selection.rows.size for selection in selections)


def at_places(
    selections: list[Selection], member: int, places: Array, evaluate: Callable[..., Array]
) -> Array:
    """`Fields.at` or `Fields.far` for all the modes: shape (modes, *places.shape)."""
    count = _count(selections)
    flat = places.reshape(-1, 3)
    memory.require(_BYTES_PER_COMPONENT * count * flat.size, "the field at these points")
    result = np.zeros((count, *flat.shape), complex)
    for selection in selections:
        result[selection.rows] = evaluate(fields.of_modes(selection, member), flat)
    return result.reshape(count, *np.atleast_2d(places).shape)


def multipole_shares(selections: list[Selection]) -> Array:
    highest = 0.0
    for selection in selections:
        labels = selection.block.problem.block
        size = abs(selection.block.k[selection.columns]).max()
        highest = max(highest, size, labels.m or 0, labels.l or 0)
    top = int(highest) + _SPARE_DEGREES
    power = np.zeros((_count(selections), top, 2))
    for selection in selections:
        multipoles = fields.of_modes(selection, 0).multipoles
        for channel, amplitude in zip(multipoles.waves, multipoles.amplitudes, strict=True):
            if (l := channel.family.l) <= top:
                magnetic = int(channel.family.kind == "TE")
                power[selection.rows, l - 1, magnetic] = np.sum(abs(amplitude) ** 2, axis=0)
    return power / np.maximum(power.sum(axis=(1, 2), keepdims=True), TINY)


def up_and_down(selections: list[Selection]) -> Array:
    power = np.zeros((_count(selections), 2))
    for selection in selections:
        for member in range(selection.block.problem.block.degeneracy):
            power[selection.rows] += fields.of_modes(selection, member).power()
    return power / np.maximum(power.sum(axis=1, keepdims=True), TINY)


def _coupling(selections: list[Selection], point: Array, direction: Array) -> Array:
    """Σ (E·direction)² over each multiplet."""
    total = np.zeros(_count(selections), complex)
    for selection in selections:
        for member in range(selection.block.problem.block.degeneracy):
            field = fields.of_modes(selection, member).at(point[None])[:, 0]
            total[selection.rows] += (field @ direction) ** 2
    return total


def mode_volume(selections: list[Selection], point: Array, direction: Array) -> Array:
    coupling = _coupling(selections, point, direction)
    volume = np.full(coupling.size, np.inf + 0j)
    for selection in selections:
        resonator = selection.block.problem.resonator
        k = selection.block.k[selection.columns]
        coupling[selection.rows] *= resonator.eps_along(direction, point, k)
    np.divide(1, 2 * coupling, out=volume, where=coupling != 0)
    return volume


def purcell(
    selections: list[Selection], kappa: Array, point: Array, direction: Array, k: Array
) -> Array:
    """6π Im G / nk, where each mode adds E E / (κ (κ - k)) to G, and so does its image at -κ*."""
    residues = _coupling(selections, point, direction) / kappa
    images = np.where(kappa.real > 0, residues.conj(), 0)
    terms = residues / (kappa - k[..., None]) + images / (kappa.conj() + k[..., None])
    medium = selections[0].block.problem.resonator.medium if selections else 1
    return 6 * np.pi * terms.sum(axis=-1).imag / (medium**0.5 * k)
