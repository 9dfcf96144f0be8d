"""The electric fields of a table of modes, and the quantities that follow from these fields.

The quantities are the power radiated upwards, downwards and into each multipole, the mode volume,
and the Purcell factor.

Each function takes `selections`, which list the modes of a table by symmetry block. Every selection
must hold at least one mode. The first axis of a result runs over the rows of the table, except in
`purcell`, which sums over the rows.
"""

from collections.abc import Callable

import numpy as np

from rse_solver.materials import isotropic
from rse_solver.results.block_modes import BlockSelection
from rse_solver.results.fields import BlockField, mode_fields
from rse_solver.support import memory
from rse_solver.support.arrays import TINY, Array

# The memory for one component of a field: the complex result, and two temporary copies.
_BYTES_PER_COMPONENT = 50
# A mode radiates a negligible power into orders that exceed the largest of abs(kR), l and m by more
# than this.
_EXTRA_MULTIPOLE_ORDERS = 8


def _mode_count(selections: list[BlockSelection]) -> int:
    """Return the number of modes in all the selections."""
    return sum(selection.rows.size for selection in selections)


def evaluate_fields(
    selections: list[BlockSelection],
    member: int,
    vectors: Array,
    evaluate: Callable[[BlockField, Array], Array],
) -> Array:
    """Return a near or far field of every mode, for one `member` of each mode's multiplet.

    `evaluate` is a method of `BlockField`, and `vectors` are the points or directions that it
    takes, of the shape (..., 3). The result has the shape (modes, ..., 3), or (modes, 1, 3) for a
    single vector.
    """
    count = _mode_count(selections)
    flat = vectors.reshape(-1, 3)
    memory.require(_BYTES_PER_COMPONENT * count * flat.size, "the field at these points")
    result = np.zeros((count, *flat.shape), complex)
    for selection in selections:
        result[selection.rows] = evaluate(mode_fields(selection, member), flat)
    return result.reshape(count, *np.atleast_2d(vectors).shape)


def multipole_fractions(selections: list[BlockSelection]) -> Array:
    """Return the fraction of each mode's radiated power that is in each multipole.

    The result has the shape (modes, orders, 2). The entry [mode, l - 1, 0] is the electric
    multipole of order l, and [mode, l - 1, 1] is the magnetic one.
    """
    highest_order = 0.0
    for selection in selections:
        labels = selection.block.problem.block
        max_abs_k = abs(selection.block.k[selection.columns]).max()
        highest_order = max(highest_order, max_abs_k, labels.m or 0, labels.l or 0)
    l_max = int(highest_order) + _EXTRA_MULTIPOLE_ORDERS
    power = np.zeros((_mode_count(selections), l_max, 2))
    for selection in selections:
        multipoles = mode_fields(selection, 0).multipoles
        for channel, amplitude in zip(multipoles.waves, multipoles.amplitudes, strict=True):
            if (l := channel.family.l) <= l_max:
                magnetic = int(channel.family.kind == "TE")
                power[selection.rows, l - 1, magnetic] = np.sum(abs(amplitude) ** 2, axis=0)
    return power / np.maximum(power.sum(axis=(1, 2), keepdims=True), TINY)


def up_and_down(selections: list[BlockSelection]) -> Array:
    """Return the fractions of each mode's radiated power that go up and down: shape (modes, 2).

    The power is summed over the members of the mode's multiplet.
    """
    power = np.zeros((_mode_count(selections), 2))
    for selection in selections:
        for member in range(selection.block.problem.block.degeneracy):
            power[selection.rows] += mode_fields(selection, member).power_up_and_down()
    return power / np.maximum(power.sum(axis=1, keepdims=True), TINY)


def _dipole_coupling(selections: list[BlockSelection], point: Array, direction: Array) -> Array:
    """Return (E(point)·direction)² for each mode, summed over the members of its multiplet."""
    total = np.zeros(_mode_count(selections), complex)
    for selection in selections:
        for member in range(selection.block.problem.block.degeneracy):
            field = mode_fields(selection, member).at_points(point[None])[:, 0]
            total[selection.rows] += (field @ direction) ** 2
    return total


def mode_volume(selections: list[BlockSelection], point: Array, direction: Array) -> Array:
    """Return the complex mode volume V of each mode, for a dipole at `point` along a unit vector.

    It is defined by 1/V = 2 eps(point) Σ (E·direction)², with the sum over the mode's multiplet,
    and is infinite where that sum vanishes. It is in the cube of the user's unit of length. For a
    tensor, eps(point) means direction·eps·direction.
    """
    coupling = _dipole_coupling(selections, point, direction)
    volume = np.full(coupling.size, np.inf + 0j)
    for selection in selections:
        resonator = selection.block.problem.resonator
        k = selection.block.k[selection.columns]
        coupling[selection.rows] *= resonator.eps_along(direction, point, k)
    np.divide(1, 2 * coupling, out=volume, where=coupling != 0)
    return volume


def purcell(
    selections: list[BlockSelection], kappa: Array, point: Array, direction: Array, k: Array
) -> Array:
    """Return the modes' contribution to the Purcell factor of a dipole, in the shape of k.

    `kappa` holds the complex vacuum wave numbers of the modes, and k the real ones of the dipole,
    which lies at `point` along the unit vector `direction`. The Purcell factor is 6π Im G / (nk),
    where n is the refractive index of the medium and G is the Green's function along the dipole.

    Each κ adds Σ (E·direction)² / (κ (κ - k)) to G. The sum runs over the degenerate modes with
    this κ, whose fields are normalised to ∫ eps E² dV ≈ 1/2. If Re κ > 0, the mirror image at -κ*
    adds a term of the same form. Emission into free space is not included.
    """
    residues = _dipole_coupling(selections, point, direction) / kappa
    mirror_residues = np.where(kappa.real > 0, residues.conj(), 0)
    terms = residues / (kappa - k[..., None]) + mirror_residues / (kappa.conj() + k[..., None])
    index = np.ones(k.size)
    if selections:
        resonator = selections[0].block.problem.resonator
        (medium_eps,) = isotropic.permittivities([resonator.medium], k.ravel(), resonator.unit).T
        index = np.sqrt(medium_eps).real
    return 6 * np.pi * terms.sum(axis=-1).imag / (index.reshape(k.shape) * k)
