"""The total electric field of a body in a plane wave (docs/beyond.md, "Scattering").

A T-matrix does not determine the field inside the body. So the symmetry blocks that the plane wave
excites are solved again, at the frequencies at which the field is wanted.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from rse_solver.basis.symmetry import Labels
from rse_solver.incident import wave_basis
from rse_solver.incident.plane_wave import PlaneWave
from rse_solver.incident.sources import SpectrumRequest
from rse_solver.linalg.dense import slices
from rse_solver.model.resonator import Resonator
from rse_solver.operators.far_field import FarFieldPatterns
from rse_solver.operators.radiation import highest_multipole
from rse_solver.refinement import call_cost
from rse_solver.refinement.convergence import AccuracyWarning, enlarged
from rse_solver.refinement.limits import Limits
from rse_solver.response.block_response import reduce_block
from rse_solver.response.spectrum import SpectrumSolver
from rse_solver.results.fields import BlockField, member_rotation
from rse_solver.support import memo
from rse_solver.support.arrays import Array
from rse_solver.two_level.bases import Bases

# The expansion of the plane wave in multipoles is accurate to this many digits.
_PLANE_WAVE_DIGITS = 4
# The basis is refined until the T-matrix is as accurate as it was in the spectrum, but with a
# tolerance that lies between these two bounds.
_MIN_TOL, _MAX_TOL = 1e-6, 1e-3

# The keys of the next two tables are the dimension of a block: 1 for concentric spheres, 2 for a
# body of revolution, and 3 for a body without rotational symmetry.

# The tolerance of the reduced model, which is measured on the T-matrix. For a sphere, the error of
# the T-matrix is the square of the error of the field, so the tolerance is tighter.
_SUBSPACE_TOL = {1: 1e-7, 2: 3e-5, 3: 3e-5}
# The series for a field needs at least this cut-off to be accurate to 1 % at a tenth of the basis
# radius from an interface.
_MIN_KMAX = {1: 80, 2: 40, 3: 20}

# Frequencies are processed in batches of this size, because the outgoing waves of each frequency
# are overlapped with the fields of all frequencies in its batch.
_FREQUENCIES_PER_BATCH = 16
# An amplitude of a regular wave that is below this is a rounding error, and excites nothing.
_NEGLIGIBLE_AMPLITUDE = 1e-12


@dataclass(frozen=True)
class NearFieldSolver:
    """The function that `Scattering.field` calls, with the time limit for each call in seconds."""

    max_seconds: float = 300

    @memo.fresh_tables()
    def __call__(
        self, resonator: Resonator, vacuum_k: Array, tol: float, light: PlaneWave, points: Array
    ) -> Array:
        """Return the total electric field for polarised light: shape (frequencies, points, 3).

        `vacuum_k` and `points` are in the user's units, and `tol` is the relative error of the
        spectrum to which the field belongs. The components are (x, y, z) in the user's axes.
        """
        scene = resonator.scene
        k = resonator.scaled_k(vacuum_k)
        l_max = highest_multipole(resonator.max_ambient_index(k) * k.max(), _PLANE_WAVE_DIGITS)
        direction = tuple(light.direction.tolist())
        labels = wave_basis.excited_labels(resonator, direction)
        axes = scene.axes
        if scene.spherical:  # With the z axis along the light, a sphere needs only m = 1.
            labels = Labels(m=1)
            axes = light.axes()
        request = SpectrumRequest(k, l_max, direction)
        bounded_tol = float(np.clip(tol, _MIN_TOL, _MAX_TOL))
        solver = SpectrumSolver(resonator, request, bounded_tol, self.max_seconds)
        solution = solver.run(labels)
        if solution.error.max() > max(tol, _MAX_TOL):
            warnings.warn(solution.warning, AccuracyWarning, stacklevel=4)

        total = light.background_field(resonator, k, points)
        for block in solution.blocks:
            bases = _enlarge_for_fields(block.bases, solver.limits)
            total += _scattered_field_of_block(bases, request, light, axes, points)
        return total


def _enlarge_for_fields(bases: Bases, limits: Limits) -> Bases:
    """Return the bases enlarged to the cut-off that a field needs, as far as the limits allow."""
    min_kmax = _MIN_KMAX[bases.problem.block.dimension]
    while bases.problem.kmax < min_kmax:
        larger = enlarged(bases)
        costs = call_cost.running_total([larger], limits.requirements, with_small_basis=True)
        if limits.first_excess(costs, limits.max_seconds):
            break
        bases = larger
    return bases


def _scattered_field_of_block(
    bases: Bases, request: SpectrumRequest, light: PlaneWave, axes: Array, points: Array
) -> Array:
    """Return the field that one symmetry block adds to the plane wave: (frequencies, points, 3).

    The field is summed over all members of the block's multiplet. The columns of `axes` are the
    axes along which the block is labelled, and the `points` are in the user's coordinates.
    """
    k = request.k
    block = bases.problem.block
    reduced = reduce_block(bases, request, _SUBSPACE_TOL[block.dimension])
    perturbation = reduced.pencil.perturbation
    total = np.zeros((k.size, *points.shape), complex)
    for member in range(block.degeneracy):
        member_axes = axes @ member_rotation(block, member)
        far_field = FarFieldPatterns(bases.problem.resonator, reduced.sources.waves, member_axes)
        amplitudes = light.regular_wave_amplitudes(far_field, k).swapaxes(1, 2)
        if abs(amplitudes).max() < _NEGLIGIBLE_AMPLITUDE:
            continue
        for batch in slices(k.size, _FREQUENCIES_PER_BATCH):
            grid = reduced.sources.grid[batch]
            # The plane wave is a combination of the incident fields for which the model is solved.
            coefficients = amplitudes[batch]
            if grid.fields_in_waves is not None:
                coefficients = coefficients @ grid.fields_in_waves.conj()
            solution = (coefficients @ reduced.model.solution(grid))[:, 0]
            at_nodes = (amplitudes[batch, 0, :, None] * grid.wave_weights).transpose(1, 2, 0)
            series = perturbation.driven_field(
                grid.k,
                reduced.subspace.full_vectors(solution.T),
                reduced.sources.waves_at_nodes,
                at_nodes.reshape(-1, grid.k.size),
            )
            field = BlockField(perturbation.statics, series, member_axes, 1)
            total[batch] += field.at_points(points)
    return total
