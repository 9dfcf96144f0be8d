"""The error estimate of `scatter` (docs/beyond.md, "The error of a spectrum").

The error is measured on a set of test plane waves, the probes. It is the largest relative error of
the scattered field, the scattered power and the absorbed power, over all probes. Each probe is
checked in its strongest and its weakest polarization. For concentric spheres, the backscattered
intensity is checked too. The error has four terms, which add in quadrature:

    basis          what larger bases would still change, extrapolated from the last changes
    subspace       what the reduced model of each symmetry block has not resolved
    multipoles     what the incident waves above the highest order l would add
    interpolation  the error of interpolating the tensor of an anisotropic material

The first two terms are known for each block, and make its basis and its subspace grow. The third
increases the highest order l. The fourth is made small before the first basis is solved. If the
total stays above the tolerance, there is a warning.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from rse_solver.incident.sources import SpectrumRequest
from rse_solver.model.resonator import Resonator
from rse_solver.refinement.convergence import (
    FEWEST_BASES,
    remaining_error,
    remaining_error_of_plasmons,
)
from rse_solver.refinement.loop import Refinement
from rse_solver.requirements import resolution
from rse_solver.response.block_response import BlockResponse
from rse_solver.response.probes import ProbePowers, probe_powers
from rse_solver.support.arrays import TINY, Array

# The error of a block that was solved in only one basis is taken as this many times its response.
_SINGLE_BASIS_ERROR_FACTOR = 5
# The changes from basis to basis are assumed to fall no faster than this power of the cut-off. A
# change that falls faster is small by chance.
_FASTEST_CONVERGENCE_ORDER = 5
# The safety factor on the estimate of the omitted multipoles. For a thin metal rod, the true
# truncation error was 1.8 times the extrapolated one.
_MULTIPOLE_MARGIN = 2

# A power below this fraction of the power for the strongest probe may vanish by symmetry. So its
# error is taken relative to this fraction of the strongest power.
_MIN_RELATIVE_POWER = 1e-4
# An anisotropic material may absorb nothing along one axis. If its tensor is interpolated, the
# absorption of that polarization is a difference of large terms. So its error is taken relative to
# at least this fraction of the absorption of the other polarization.
_MIN_DICHROIC_RATIO = 0.25
# The backscattered amplitude of a sphere has zeros. Its error is taken relative to at least this
# fraction of the sum of the moduli of its terms, which is about the forward amplitude.
_MIN_RELATIVE_BACKSCATTER = 0.1

# For each symmetry block, its responses in a sequence of growing bases.
BlockRefinements = list[Refinement[BlockResponse]]


@dataclass(frozen=True)
class ErrorBudget:
    """The four terms of the relative error of a spectrum.

    A checked quantity is the scattered field, the scattered power or the absorbed power for one
    polarization of one probe or, for concentric spheres, the backscattered intensity.
    """

    basis: Array  # from the cut-off of the basis; shape (blocks, checked quantities, frequencies)
    subspace: Array  # from the reduced model; shape (blocks, checked quantities, frequencies)
    multipoles: Array  # from the omitted orders l; shape (frequencies,)
    interpolation: float  # from the interpolated tensors of anisotropic materials

    @cached_property
    def squared_block_errors(self) -> Array:
        """The squared error of each block: shape (blocks, checked quantities, frequencies)."""
        return self.basis**2 + self.subspace**2

    @property
    def squared_common_error(self) -> Array:
        """The squared error that no larger basis reduces, at each frequency."""
        return self.multipoles**2 + self.interpolation**2

    @property
    def total(self) -> Array:
        """The relative error of the least accurate checked quantity, at each frequency."""
        from_blocks = self.squared_block_errors.sum(axis=0).max(axis=0)
        return np.sqrt(from_blocks + self.squared_common_error)


class ErrorEstimator:
    """Estimates the error of a spectrum while the bases of its symmetry blocks grow.

    It keeps the powers of every block in every basis so far, so that each is computed only once.
    """

    def __init__(
        self, blocks: BlockRefinements, resonator: Resonator, request: SpectrumRequest
    ) -> None:
        self.blocks = blocks
        self._resonator = resonator
        self._request = request
        self._max_ambient_index = resonator.max_ambient_index(request.k)
        self._histories: list[list[ProbePowers]] = [[] for _ in blocks]

    def _update_histories(self) -> None:
        """Compute the probes' powers for the responses that were added since the last call."""
        for block, history in zip(self.blocks, self._histories, strict=True):
            symmetry_block = block.bases.problem.block
            for previous, response in list(pairwise([None, *block.results]))[len(history) :]:
                assert response
                history.append(
                    probe_powers(self._resonator, self._request, symmetry_block, response, previous)
                )

    def budget(self) -> ErrorBudget:
        """Return the terms of the relative error, with every block in its latest basis."""
        self._update_histories()
        resonator = self._resonator
        latest = [history[-1] for history in self._histories]
        scattered = _PowerScale.from_stokes(np.sum([powers.scattered for powers in latest], axis=0))
        min_ratio = _MIN_DICHROIC_RATIO if resonator.interpolation_error else 0
        absorbed = _PowerScale.from_stokes(
            np.sum([powers.absorbed for powers in latest], axis=0), min_ratio
        )
        dimension = resonator.scene.dimension
        has_plasmons = self.blocks[0].bases.problem.has_plasmons
        gap_plasmons = has_plasmons and resonator.has_general_substrate
        by_block = [
            _block_errors(history, scattered, absorbed, dimension, gap_plasmons=gap_plasmons)
            for history in self._histories
        ]
        errors = np.stack(by_block, axis=1)
        if resonator.scene.spherical:
            backscatter = _backscatter_factor(self.blocks) * errors[:, :, 0]
            errors = np.concatenate([errors, backscatter[:, :, None]], axis=2)
        basis, subspace = errors
        margin = resolution.INTERPOLATION_MARGIN * resolution.INTERPOLATION_MAGNIFICATION
        interpolation = margin * resonator.interpolation_error
        return ErrorBudget(basis, subspace, self._multipole_error(latest), interpolation)

    def multipole_decay(self, l: int) -> Array:
        """Return the ratio of the regular wave of order l + 1 to that of order l, at each k.

        For the TM waves, which dominate, the ratio is j_l(x) / j_(l-1)(x), where x is the size
        parameter of the basis sphere in the denser of the medium and the substrate. It is evaluated
        in Debye's approximation.
        """
        x = self._max_ambient_index * self._request.k
        return x / (l + 0.5 + np.sqrt(np.maximum((l + 0.5) ** 2 - x**2, 0)))

    def _multipole_error(self, latest: list[ProbePowers]) -> Array:
        """Return the fraction of the forward amplitude that the omitted orders l hold, at each k.

        `latest` has the powers of each block. The fraction is extrapolated as a geometric series
        from the last two orders. Two are needed, as a mirror plane can make every other one vanish.
        The result is the largest over the probes, and includes a safety factor.
        """
        scattered = sum(powers.scattered_by_order for powers in latest)
        incident = sum(powers.incident_by_order for powers in latest)
        terms = np.sqrt(scattered * incident)
        last_two = np.max(terms[..., -2:] / (terms.sum(axis=2, keepdims=True) + TINY), axis=1)
        to_last, to_next, beyond_next = (
            self.multipole_decay(self._request.l_max + step) for step in (-1, 0, 1)
        )
        next_order = (last_two[:, 0] * to_last + last_two[:, 1]) * to_next
        return _MULTIPOLE_MARGIN * next_order / (1 - beyond_next)


@dataclass(frozen=True)
class _PowerScale:
    """The power that the whole body scatters or absorbs, to which the errors are relative.

    It is given for the strongest and for the weakest polarization of each probe.
    """

    # The unit Stokes vector of the strongest polarization. The weakest has the opposite vector.
    strongest_polarization: Array  # shape (3, probes, frequencies)
    powers: Array  # for the strongest and the weakest polarization; shape (2, probes, frequencies)

    @classmethod
    def from_stokes(cls, stokes: Array, min_ratio: float = 0) -> "_PowerScale":
        """Return the scale for the body's Stokes parameters, of the shape (4, probes, frequencies).

        The weakest polarization of a probe counts as at least `min_ratio` times the strongest.
        """
        polarised = np.hypot.reduce(stokes[1:])
        powers = abs(stokes[0] + np.array([polarised, -polarised]))
        floor = np.maximum(_MIN_RELATIVE_POWER * powers.max(axis=(0, 1)), min_ratio * powers[0])
        return cls(stokes[1:] / (polarised + TINY), np.maximum(powers, floor + TINY))

    def relative(self, stokes: Array) -> Array:
        """Return a power, given by its Stokes parameters, divided by the power of the whole body.

        It is evaluated for the body's strongest and weakest polarization of each probe, so the
        result has the shape (2 × probes, frequencies).
        """
        polarised = np.sum(self.strongest_polarization * stokes[1:], axis=0)
        return np.concatenate(abs(stokes[0] + np.array([polarised, -polarised])) / self.powers)


def _block_errors(
    history: list[ProbePowers],
    scattered: _PowerScale,
    absorbed: _PowerScale,
    dimension: int,
    *,
    gap_plasmons: bool,
) -> Array:
    """Return the relative errors that one block's basis and its subspace give the spectrum.

    `history` has the block's powers in each basis so far, and the number of its states grows as
    the cut-off to the power `dimension`. The result has the shape (2, checked quantities,
    frequencies), with the basis first. The quantities for the scattered field come first.

    The plasmons in the gap above a mirror converge in plateaus and jumps. So with `gap_plasmons`
    the estimate is the more cautious one of plasmon eigenvalues, which uses one more basis.
    """

    def relative(field: Array, scattering: Array, absorption: Array) -> Array:
        """Return a field's amplitude and two powers relative to those of the whole body."""
        amplitude = np.sqrt(scattered.relative(field))
        return np.array([amplitude, scattered.relative(scattering), absorbed.relative(absorption)])

    latest = history[-1]
    contribution = relative(latest.scattered, latest.scattered, latest.absorbed)
    field_error, absorption_error = latest.subspace_errors
    subspace = contribution * np.array([field_error, 2 * field_error, absorption_error])[:, None]
    changes = [
        relative(new.field_change, new.scattered - old.scattered, new.absorbed - old.absorbed)
        for old, new in pairwise(history[-FEWEST_BASES - gap_plasmons :])
    ]
    if changes and gap_plasmons:
        basis = remaining_error_of_plasmons(dimension, np.array(changes))
    elif changes:
        basis = remaining_error(
            dimension, np.array(changes), fastest_power=_FASTEST_CONVERGENCE_ORDER
        )
    else:
        basis = _SINGLE_BASIS_ERROR_FACTOR * contribution
    return np.array([np.concatenate(basis), np.concatenate(subspace)])


def _backscatter_factor(blocks: BlockRefinements) -> Array:
    """Return the relative error of a sphere's backscattered intensity over that of its field.

    The result has the shape (blocks, frequencies). Each block has one multipole, and the
    backscattered amplitude is Σ (2l + 1) (-1)^l (t_TM - t_TE).
    """
    l = np.array([block.latest.waves.l for block in blocks])
    te = np.array([block.latest.waves.te for block in blocks])
    t = np.array([block.latest.t[:, 0, 0] for block in blocks])
    weights = 2 * l + 1
    amplitude = abs(np.sum((-1) ** (l + te) * weights * t, axis=0))
    amplitude = np.maximum(amplitude, _MIN_RELATIVE_BACKSCATTER * np.sum(weights * abs(t), axis=0))
    return 2 * np.sqrt(weights * np.sum(weights * abs(t) ** 2, axis=0)) / (amplitude + TINY)
