"""The powers that a symmetry block scatters and absorbs from the probes, for the error estimate.

The probes are the plane waves on which the error of a spectrum is measured. If `scatter` was given
a `direction`, light along it is the only probe. Otherwise the probes come along the body's axes and
from oblique directions, so that a weak response is not hidden behind a strong one. Concentric
spheres need only one probe, because all directions are equivalent.
"""

from dataclasses import astuple
from typing import NamedTuple

import numpy as np

from rse_solver.basis import harmonics
from rse_solver.basis.channels import WaveLabels
from rse_solver.basis.symmetry import Block
from rse_solver.incident.sources import SpectrumRequest
from rse_solver.incident.wave_basis import multiplet_waves
from rse_solver.linalg.dense import frobenius_norms
from rse_solver.model.resonator import Resonator
from rse_solver.operators.far_field import FarFieldPatterns
from rse_solver.response.block_response import BlockResponse
from rse_solver.support.arrays import TINY, Array

# The directions of the probes, as polar and azimuthal angles in degrees about the body's axes.
_AXIAL_ANGLES = [(180, 0), (0, 0)]
# The oblique directions lie in no plane of symmetry, so they excite every block.
_OBLIQUE_ANGLES = [(130, 35), (55, 230)]
# The directions across the z axis, for a body of revolution (dimension 2) and for a body without
# rotational symmetry (dimension 3). They are not used on a substrate, which allows no light along
# its surface.
_TRANSVERSE_ANGLES = {2: [(90, 0)], 3: [(90, 0), (90, 90)]}


class ProbePowers(NamedTuple):
    """The powers that one symmetry block, in one basis, scatters and absorbs from the probes.

    A power depends on the incident polarization, so `scattered`, `absorbed` and `field_change` are
    Stokes parameters s, of the shape (4, probes, frequencies). Light with the unit Stokes vector n
    has the power s[0] + n·s[1:].
    """

    scattered: Array
    absorbed: Array
    field_change: Array  # the power in the change of the scattered field since the previous basis
    # The squared amplitudes of the scattered and of the incident waves, summed for each order l.
    scattered_by_order: Array  # shape (frequencies, probes, l_max + 1)
    incident_by_order: Array  # shape (frequencies, probes, l_max + 1)
    # The relative errors that the subspace leaves in the scattered field and in the absorption.
    subspace_errors: Array  # shape (2, frequencies)


def probe_powers(
    resonator: Resonator,
    request: SpectrumRequest,
    block: Block,
    response: BlockResponse,
    previous: BlockResponse | None,
) -> ProbePowers:
    """Return the powers that a block scatters and absorbs from the probes, given its `response`.

    `previous` is the response in the previous basis. For the first basis it is None, and the whole
    scattered field then counts as the change.
    """
    incident = _incident_amplitudes(resonator, request, block, response.waves)
    columns = incident.reshape(*incident.shape[:3], -1)

    def apply(matrix: Array, matrix_response: BlockResponse) -> Array:
        """Return the product of the `t` or `loss` of a response with the probes' amplitudes."""
        coefficients = columns
        if matrix_response.wave_basis:
            combinations = matrix_response.wave_basis.combinations
            coefficients = combinations.conj().swapaxes(1, 2)[:, None] @ columns
        return (matrix[:, None] @ coefficients).reshape(incident.shape)

    field = apply(response.t, response)
    change = field - apply(previous.t, previous) if previous else field
    if response.scattered.size:
        scattered = _stokes_parameters(incident, apply(response.scattered, response))
    else:
        scattered = _stokes_parameters(field, field)
    absorbed = np.zeros_like(scattered)
    if response.loss.size:
        absorbed = _stokes_parameters(incident, apply(response.loss, response))
    has_order = response.waves.l[:, None] == np.arange(request.l_max + 1)
    scattered_by_order, incident_by_order = (
        np.sum(abs(amplitudes) ** 2, axis=(1, 4)).swapaxes(1, 2) @ has_order
        for amplitudes in (field, incident)
    )
    pairs = (response.t_residual, response.t), (response.loss_residual, response.loss)
    subspace_errors = np.array(
        [residual / (frobenius_norms(matrix) + TINY) for residual, matrix in pairs]
    )
    field_change = _stokes_parameters(change, change)
    return ProbePowers(
        scattered, absorbed, field_change, scattered_by_order, incident_by_order, subspace_errors
    )


def _probe_directions(resonator: Resonator, request: SpectrumRequest) -> Array:
    """Return the unit vectors along which the probes travel, in the user's axes: (probes, 3)."""
    if request.direction:
        return np.array([request.direction])
    scene = resonator.scene
    angles = _AXIAL_ANGLES + _OBLIQUE_ANGLES
    if not resonator.substrate:
        angles = angles + _TRANSVERSE_ANGLES[scene.dimension]
    directions = harmonics.unit_vectors(*np.radians(angles).T)[:, 0] @ scene.axes.T
    # No light comes from below an opaque substrate, and a mirror plane makes both sides equivalent.
    is_opaque = not resonator.index_below(request.k).all()
    skip_upwards = is_opaque or (scene.mirrors[2] and not resonator.substrate)
    return directions[np.array(angles)[:, 0] >= 90] if skip_upwards else directions


def _incident_amplitudes(
    resonator: Resonator, request: SpectrumRequest, block: Block, waves: WaveLabels
) -> Array:
    """Return the amplitudes of a block's regular waves in the probes.

    The shape is (frequencies, members of the multiplet, waves, probes, 2 polarizations).
    """
    k = request.k
    if block.dimension == 1:
        # On a sphere all directions are equivalent, so there is one probe. Each polarization
        # excites one member of the multiplet, and its power has the weight 2l + 1.
        weight = (2 * waves.l.item() + 1) ** 0.5
        return np.broadcast_to(weight * np.eye(2)[:, None, None], (k.size, 2, 1, 1, 2))
    members, signs = zip(*multiplet_waves(block.members, waves), strict=True)
    all_waves = WaveLabels(*np.hstack([astuple(member) for member in members]))
    far_field = FarFieldPatterns(resonator, all_waves, resonator.scene.axes)
    directions = _probe_directions(resonator, request)
    _, theta, phi = harmonics.spherical_coordinates(directions)
    polarizations = harmonics.unit_vectors(theta, phi)[:, 1:]
    amplitudes = far_field.incident_amplitudes_along(k, directions, polarizations)
    amplitudes *= np.concatenate(signs)[:, None, None]
    return amplitudes.reshape(k.size, len(members), waves.l.size, len(directions), 2)


def _stokes_parameters(left: Array, right: Array) -> Array:
    """Return the Stokes parameters of the Hermitian form left† right between two polarizations.

    Both arguments have the shape (frequencies, members, waves, probes, 2 polarizations), and the
    result has the shape (4, probes, frequencies).
    """
    left, right = (
        vectors.reshape(len(vectors), -1, *vectors.shape[3:]) for vectors in (left, right)
    )
    left = left.conj()
    first, second = np.einsum("kwpa,kwpa->apk", left, right).real
    cross_term = np.einsum("kwp,kwp->pk", left[..., 0], right[..., 1])
    return np.array([(first + second) / 2, (first - second) / 2, cross_term.real, cross_term.imag])
