"""What `Modes` derives from its fields."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from rse.eigenproblem.spectrum import Spectrum
from rse.results.fields import Fields
from rse.support import checks, memory
from rse.support.arrays import Array

if TYPE_CHECKING:
    from rse.results.modes import Modes


def _blocks(modes: "Modes") -> Iterator[tuple[Array, Spectrum, Array]]:
    """For each block: its rows among the modes, its spectrum, and their columns in that."""
    for index in np.unique(modes._origin[:, 0]):
        rows = modes._origin[:, 0] == index
        yield rows, modes._spectra[index], modes._origin[rows, 1]


def _at(
    modes: "Modes", member: Any, places: Array, evaluate: Callable[[Fields, Array], Array]
) -> Array:
    member, flat = checks.integer("member", member, 0), places.reshape(-1, 3)
    if np.any(modes.degeneracy <= member):
        raise ValueError(f"member must be below each mode's degeneracy, {modes.degeneracy.min()}")
    memory.require(50 * len(modes) * flat.size, "the field at these points")
    result = np.zeros((len(modes), *flat.shape), complex)
    for rows, spectrum, columns in _blocks(modes):
        result[rows] = evaluate(Fields(spectrum, columns, member), flat)
    return result.reshape(len(modes), *np.atleast_2d(places).shape)


def field(modes: "Modes", points: Any, member: int) -> Array:
    return _at(modes, member, checks.points("points", points), Fields.at)


def far_field(modes: "Modes", directions: Any, member: int) -> Array:
    return _at(modes, member, checks.directions("directions", directions), Fields.far)


def multipoles(modes: "Modes") -> Array:
    size = max((abs(s.k[columns]).max() for _, s, columns in _blocks(modes)), default=0)
    top = int(max(size, modes.m.max(initial=0), modes.l.max(initial=0))) + 8
    power = np.zeros((len(modes), top, 2))
    for rows, spectrum, columns in _blocks(modes):
        for channel, amplitude in zip(*Fields(spectrum, columns, 0).multipoles, strict=True):
            if (l := channel.family.l) <= top:
                magnetic = int(channel.family.kind == "TE")
                power[rows, l - 1, magnetic] = np.sum(abs(amplitude) ** 2, axis=0)
    return power / np.maximum(power.sum(axis=(1, 2), keepdims=True), 1e-300)


def _coupling(modes: "Modes", point: Any, direction: Any) -> Array:
    """Σ (E·direction)² over each multiplet."""
    place = np.array([checks.reals("point", point, 3)])
    axis = checks.direction("direction", direction)
    total = np.zeros(len(modes), complex)
    for rows, spectrum, columns in _blocks(modes):
        for member in range(spectrum.problem.block.degeneracy):
            total[rows] += (Fields(spectrum, columns, member).at(place)[:, 0] @ axis) ** 2
    return total


def mode_volume(modes: "Modes", point: Any, direction: Any) -> Array:
    coupling = _coupling(modes, point, direction)
    if not len(modes):
        return coupling
    scene = modes._spectra[0].problem.scene
    eps = scene.medium * scene.eps(np.subtract([point], scene.origin) / scene.radius)
    return np.divide(
        1, 2 * eps * coupling, out=np.full(len(modes), np.inf + 0j), where=coupling != 0
    )


def purcell(modes: "Modes", point: Any, direction: Any, k: Any) -> Array:
    """6π Im G / nk, where each mode adds E E / (κ (κ - k)) to G, and so does its image at -κ*."""
    frequencies = checks.positives("k", k)
    weights = _coupling(modes, point, direction) / modes.k
    images = np.where(modes.k.real > 0, weights.conj(), 0)
    z = frequencies[..., None]
    green = np.sum(weights / (modes.k - z) + images / (modes.k.conj() + z), axis=-1)
    medium = modes._spectra[0].problem.scene.medium if len(modes) else 1
    return 6 * np.pi * green.imag / (medium**0.5 * frequencies)
