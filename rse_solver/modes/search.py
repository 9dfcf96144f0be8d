"""The search for all the resonances in a range, to a given accuracy.

`Search.run` starts one refinement for each symmetry block. The refinement loop calls `solve_block`
with larger and larger bases, until the block's error estimates show that it has converged.
`solve_block` takes approximate modes from a small basis, and refines them in a large basis by
Davidson's method (docs/beyond.md, "Two levels").

Wave numbers are in units of 1 / (basis radius), until `Search.modes` builds the user's result.
"""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rse_solver.basis.symmetry import Block, Labels
from rse_solver.cost import block_cost
from rse_solver.cost.operator_cost import Cost
from rse_solver.geometry.body import Body, as_bodies
from rse_solver.materials import isotropic, substrates
from rse_solver.materials.isotropic import Isotropic
from rse_solver.materials.substrates import Layers
from rse_solver.model import placement
from rse_solver.model.resonator import Resonator
from rse_solver.modes import error_estimates, fit_errors, homogeneous_sphere, notes
from rse_solver.modes.block_solution import LOWEST_Q, BlockSolution, InitialModes, solve_block
from rse_solver.operators.problem import BasisSize, Problem, Window
from rse_solver.operators.substrate import mode_domain, window_region
from rse_solver.refinement import call_cost, early_refusal, loop
from rse_solver.refinement.convergence import FEWEST_BASES
from rse_solver.refinement.limits import Limits, TooLarge
from rse_solver.refinement.loop import Refinement
from rse_solver.requirements import resolution
from rse_solver.requirements.accumulation import Cause
from rse_solver.requirements.resolution import Requirements
from rse_solver.requirements.search_regions import MAX_DRIFT, SearchRegion
from rse_solver.results import modes, summaries
from rse_solver.results.block_modes import BlockModes, ExplicitBlockModes
from rse_solver.results.modes import ModeErrors, Modes
from rse_solver.support import checks, units
from rse_solver.support.arrays import Array
from rse_solver.two_level.taper import Taper

# The drift of a mode is its relative shift from the small basis to the large one. If it exceeds
# this fraction of MAX_DRIFT, other modes may have been missed, and the search starts again.
_SUSPICIOUS_DRIFT_FRACTION = 0.7
# For each new start, the cut-off of the small basis grows by this factor, which about halves the
# drift.
_BOOST_PER_RESTART = 1.3
# There is no further start once the cut-off has grown by this factor in total.
_MAX_BOOST = 2.5

# If a mode's residual in κ is this large, in units of 1 / (basis radius), Davidson's method has
# lost the mode.
_RESIDUAL_OF_LOST_MODE = 0.03
# After k has met tol, at most this many further bases are solved to improve Q.
_MAX_EXTRA_BASES_FOR_Q = 2
# A mode inside an accumulation region is left out if it has not met tol after this many bases.
_MAX_BASES_IN_ACCUMULATION_REGION = 5
# A search for the resonances of a stack that is this brief is always made, so that a refusal can
# state the cost of the whole call.
_BRIEF_SEARCH_SECONDS = 3
# Where one of these causes applies, the equations themselves are not valid, so no mode is listed.
_NEVER_LISTED = Cause.FIT, Cause.HYPERBOLIC, Cause.MEDIUM, Cause.STACK


@dataclass(frozen=True)
class BlockResult:
    """The modes of one symmetry block inside the window, and the last basis that was solved."""

    block: Block
    basis_eps: float  # The permittivity of the basis sphere.
    kmax: float  # The cut-off of the last large basis.
    size: BasisSize
    k: Array  # The wave numbers κ, in units of 1 / (basis radius), with the corrected Im κ.
    # The normalised expansion coefficients, with one column per mode. They are None for a
    # homogeneous sphere, whose modes are the basis states themselves.
    c: Array | None
    errors: ModeErrors
    has_plasmons: bool  # Whether the mesh of the interfaces had to resolve plasmons.
    mesh_factor: float  # How many times finer than the basis the mesh of the interfaces is.


@dataclass(frozen=True)
class SearchResult:
    """The outcome of a search as plain data, which a worker can return and the cache can store."""

    blocks: tuple[BlockResult, ...]
    # The text of the warning, if the modes are less accurate or less complete than was requested.
    shortfall: str
    # Notes for the user: why no mode is listed, what was left out, and how good the fits are.
    remarks: str


@dataclass(frozen=True)
class Search:
    """One call of `solve`: its validated arguments, and the steps that find the modes."""

    resonator: Resonator
    labels: Labels  # The m and the parity that the user asked for, if any.
    window: Window  # The wanted range of κ, in units of 1 / (basis radius), and the lowest Q.
    tol: float
    max_seconds: float

    @classmethod
    def from_arguments(
        cls,
        body: Body | Sequence[Body],
        *,
        k: tuple[float, float] | None,
        wavelength: tuple[float, float] | None,
        frequency: tuple[float, float] | None,
        energy: tuple[float, float] | None,
        unit: str | None,
        min_q: float,
        tol: float,
        m: int | None,
        parity: int | None,
        medium: Isotropic,
        substrate: Isotropic | Layers | str | None,
        max_seconds: float,
        executor: Executor | None = None,
    ) -> "Search":
        """Validate the arguments of `solve`, and return the search that they describe.

        This centres the basis sphere on the bodies, and fits any measured materials. Bodies that
        are clearly too large are refused first, before their geometry is analysed.
        """
        unit = units.length_unit(unit)
        name, given = units.exactly_one(
            k=k, wavelength=wavelength, frequency=frequency, energy=energy
        )
        ends = units.wave_numbers(name, np.array(checks.interval(name, given)), unit)
        min_q = checks.positive("min_q", min_q)
        if min_q < LOWEST_Q:
            raise ValueError(
                f"min_q must be at least {LOWEST_Q}, not {min_q:g}, "
                "because there are infinitely many modes of lower Q"
            )
        tol = checks.tolerance(tol)
        max_seconds = checks.positive("max_seconds", max_seconds)
        medium = isotropic.checked_medium(medium)
        description = as_bodies(body), medium, unit, substrates.checked_substrate(substrate)
        labels = Labels(m=m, parity=parity)
        if sketch := placement.sketched(*description):
            early_refusal.check_solve(sketch, ends, min_q, labels, tol, max_seconds, executor)
        resonator = placement.centred(*description)
        labels = labels.checked(resonator.scene)
        low, high = sorted(ends.tolist())
        requested = Window.from_bounds(low, high, min_q)
        resonator, window = resolution.prepare_surroundings(resonator, requested)
        if resonator.has_general_substrate and resonator.scene.interfaces():
            # The search for the stack's resonances would be slow in a window that is refused later.
            window_region.require_interpolable(resonator, window)
            seconds = mode_domain.search_seconds(resonator)
            if seconds > max(max_seconds, _BRIEF_SEARCH_SECONDS):
                raise TooLarge(
                    f"the substrate has too many layers: finding its resonances would take about "
                    f"{seconds:.2g} s, with max_seconds = {max_seconds:g}. You can leave out "
                    "layers that the light does not reach, or raise max_seconds"
                )
        resonator = resolution.prepare_for_modes(resonator, window, tol)
        return cls(resonator, labels, window, tol, max_seconds)

    @cached_property
    def requirements(self) -> Requirements:
        """The resolution that the materials require of a basis, within the window."""
        return resolution.mode_requirements(self.resonator, self.window)

    @property
    def search_region(self) -> SearchRegion:
        """The window without its accumulation regions."""
        assert self.requirements.search_region
        return self.requirements.search_region

    def run(self, executor: Executor | None = None) -> SearchResult:
        """Find the modes of all the symmetry blocks, and write the warning and notes about them.

        If the modes drift far from the small basis to the large one, other modes may have been
        missed. The search is then repeated with a larger small basis, as the limits allow.
        """
        if eps := homogeneous_sphere.eps_if_exactly_solvable(self.resonator):
            return self._solve_homogeneous_sphere(eps)
        fit_warning = fit_errors.check_fits(self.resonator, self.window)
        limits = Limits(self.requirements, self.tol, self.max_seconds, executor)
        boost = 1.0
        refinements, stopped_by = self._refine_blocks(limits, boost)
        while (
            _max_drift(refinements) > _SUSPICIOUS_DRIFT_FRACTION * MAX_DRIFT and boost < _MAX_BOOST
        ):
            boost *= _BOOST_PER_RESTART
            if limits.seconds_left < limits.max_seconds / 2:  # Another search would not finish.
                break
            try:
                refinements, stopped_by = self._refine_blocks(limits, boost)
            except (MemoryError, TooLarge):
                break
        blocks = tuple(map(self._block_result, refinements))
        sentences = [
            self._accuracy_warning(blocks, stopped_by),
            fit_warning,
            _missing_modes_warning(refinements),
        ]
        warning = " ".join(filter(None, sentences))
        return SearchResult(blocks, warning, self._remarks(blocks, refinements))

    def modes(self, result: SearchResult) -> Modes:
        """Return the `Modes` that the user receives, built from the plain result of `run`."""
        blocks: list[BlockModes] = []
        for found in result.blocks:
            problem = Problem(
                self.resonator,
                found.block,
                found.basis_eps,
                found.kmax,
                "surface",
                weight=Taper(),
                has_plasmons=found.has_plasmons,
                mesh_factor=found.mesh_factor,
                substrate_window=self.window if self.resonator.substrate else None,
            )
            if found.c is None:
                blocks.append(homogeneous_sphere.SphereModes(problem, found.k, found.size))
            else:
                blocks.append(ExplicitBlockModes(problem, found.k, found.size, found.c))
        errors = [found.errors for found in result.blocks]
        note = f"{result.shortfall} {result.remarks}".strip()
        if not blocks:  # Without a block, the result has no resonator to describe the surroundings.
            note = f"{summaries.describe_surroundings(self.resonator)} {note}"
        return modes.from_blocks(blocks, errors, unit=self.resonator.unit, note=note)

    def estimate_cost(self, executor: Executor | None) -> Cost:
        """Return the estimated time and memory of `run`.

        Raises `TooLarge`, which is a ValueError, or a MemoryError if the body exceeds the limits.
        """
        limits = Limits(self.requirements, self.tol, self.max_seconds, executor)
        if eps := homogeneous_sphere.eps_if_exactly_solvable(self.resonator):
            self._require_sphere_within_limits(eps, limits)
            return block_cost.sphere_roots(eps, self.window)
        bases = (refinement.bases for refinement in self._start_refinements(limits, boost=1))
        return call_cost.whole_call(bases, self.requirements, self.tol)

    def _require_sphere_within_limits(self, eps: float, limits: Limits) -> None:
        """Raise an error if the roots of a homogeneous sphere need too much time or memory."""
        cost = block_cost.sphere_roots(eps, self.window)
        if exceeded := limits.first_excess([cost], self.max_seconds):
            limits.refuse(self.resonator, exceeded, cost, can_choose_m=False)

    def _solve_homogeneous_sphere(self, eps: float) -> SearchResult:
        """Return the modes of a homogeneous, lossless sphere: the roots of its secular equation."""
        limits = Limits(self.requirements, self.tol, self.max_seconds, None)
        self._require_sphere_within_limits(eps, limits)
        kmax = homogeneous_sphere.cut_off(eps, self.window)
        # Modes a little below min_q are found as well, so that the note can name them.
        searched = replace(self.window, min_q=notes.NEAR_MIN_Q * self.window.min_q)
        blocks = []
        too_broad = np.empty(0, complex)
        for (l, polarization), states in homogeneous_sphere.states_in_window(eps, searched).items():
            labels = replace(self.labels, l=l, polarization=polarization)
            wanted = list(labels.blocks(self.resonator.scene, l)) if (labels.m or 0) <= l else []
            listed = self.window.contains(states)
            if wanted:
                too_broad = np.append(too_broad, states[~listed])
            if (k := states[listed]).size:
                size, errors = BasisSize(k.size), homogeneous_sphere.root_errors(k)
                blocks += [
                    BlockResult(
                        block, eps, kmax, size, k, None, errors, has_plasmons=False, mesh_factor=1.0
                    )
                    for block in wanted
                ]
        if not blocks and not too_broad.size:
            too_broad = homogeneous_sphere.states_below_min_q(eps, self.window)
        remark = notes.unlisted_modes_note(
            self.requirements, self.labels, too_broad, any_listed=bool(blocks)
        )
        return SearchResult(tuple(blocks), "", remark)

    def _start_refinements(self, limits: Limits, boost: float) -> list[Refinement[BlockSolution]]:
        """Return a refinement, with no basis solved yet, for each block that can have a mode.

        `boost` multiplies the cut-off of the small basis. A body beyond the limits is refused.
        """
        series = homogeneous_sphere.candidate_series(
            self.search_region,
            lambda: early_refusal.check_large_sphere(self.resonator, self.labels, limits),
        )

        def wanted(block: Block) -> bool:
            return series is None or (block.l, block.polarization) in series

        return loop.start(self.resonator, self.labels, limits, boost=boost, wanted=wanted)

    def _refine_blocks(
        self, limits: Limits, boost: float
    ) -> tuple[list[Refinement[BlockSolution]], str]:
        """Solve each block in growing bases until it has converged, or a limit is reached.

        Returns the refinements, and a description of the limit that stopped them, or "" if none
        did. `boost` multiplies the cut-off of the small basis.
        """
        refinements = self._start_refinements(limits, boost)
        stopped_by = loop.refine(
            refinements,
            limits,
            solve=solve_block,
            arguments=lambda refinement: (_initial_modes(refinement), self.window, self.tol),
            unconverged=lambda blocks: [
                block for block in blocks if not self._has_converged(block)
            ],
        )
        return refinements, stopped_by

    def _estimate_errors(
        self, block: Refinement[BlockSolution], steps_back: int = 0
    ) -> error_estimates.ErrorEstimate:
        """Return the errors in the block's latest basis, or in the one `steps_back` before it."""
        count = len(block.results) - steps_back
        results, problem = block.results[:count], block.problems[count - 1]
        return error_estimates.estimate(
            results, problem, self.search_region, may_be_plasmons=bool(self.requirements.plasmons)
        )

    def _has_converged(self, block: Refinement[BlockSolution]) -> bool:
        """Return whether a block needs no larger basis.

        A block without modes needs none. Otherwise it needs enough bases for an error estimate, and
        every k must meet tol. Every Q must meet its tolerance too, unless the additional bases that
        are allowed for Q have been used.
        """
        if not (block.has_error_estimate and block.latest.k.size):
            return not block.latest.k.size
        estimate = self._estimate_errors(block)
        if len(block.results) >= _MAX_BASES_IN_ACCUMULATION_REGION:
            relevant = estimate.relevant & ~self.search_region.in_accumulation_region(estimate.k)
            estimate = replace(estimate, relevant=relevant)
        elif self.resonator.has_general_substrate:
            behind_stack = self.search_region.accumulation_masks(estimate.k)[Cause.STACK]
            estimate = replace(estimate, relevant=estimate.relevant & ~behind_stack)
        if not estimate.k_meets(self.tol):
            return False
        if estimate.q_meets(self.tol):
            return True
        if len(block.results) - FEWEST_BASES < _MAX_EXTRA_BASES_FOR_Q:
            return False
        return self._estimate_errors(block, _MAX_EXTRA_BASES_FOR_Q).k_meets(self.tol)

    def _block_result(self, block: Refinement[BlockSolution]) -> BlockResult:
        """Return the modes of a block's latest basis that are to be listed, with their errors.

        A mode must lie in the window. Inside an accumulation region it must also have converged.
        """
        estimate = self._estimate_errors(block)
        latest = block.latest
        unconverged = estimate.basis_error > self.tol * abs(estimate.k)
        masks = self.search_region.accumulation_masks(estimate.k)
        left_out = np.any(list(masks.values()), axis=0) & unconverged
        left_out |= np.any([masks[cause] for cause in _NEVER_LISTED], axis=0)
        listed = self.search_region.is_requested(estimate.k) & ~left_out
        im_error = estimate.im_error + latest.fit_im_error
        problem = block.bases.problem
        return BlockResult(
            problem.block,
            problem.basis_eps,
            problem.kmax,
            latest.size,
            estimate.k[listed],
            latest.c[:, listed],
            ModeErrors(estimate.error[listed], im_error[listed], latest.fit_error[listed]),
            problem.has_plasmons,
            problem.mesh_factor,
        )

    def _accuracy_warning(self, blocks: tuple[BlockResult, ...], stopped_by: str) -> str:
        """Return the warning for modes whose error exceeds tol, or "" if there are none.

        `stopped_by` describes the limit that ended the refinement. If no limit did, the only
        possible cause is the interpolation of an anisotropic material.
        """
        errors = (np.max(block.errors.k / abs(block.k), initial=0) for block in blocks)
        worst = max(errors, default=0)
        if worst <= self.tol:
            return ""
        cause = stopped_by or resolution.POOR_INTERPOLATION_CAUSE
        if np.isinf(worst):
            return (
                f"The error is unknown, because only one basis was solved: {cause}. "
                "Allow more time or memory, or narrow the range."
            )
        remedy = "Allow more time or memory," if stopped_by else "Narrow the range,"
        return (
            f"The estimated relative error of k is up to {worst:.1e}, which exceeds "
            f"tol = {self.tol:g}: {cause}. {remedy} or accept a larger tol."
        )

    def _remarks(
        self, blocks: tuple[BlockResult, ...], refinements: list[Refinement[BlockSolution]]
    ) -> str:
        """Return the notes on modes that are not listed, and on the fits of measured materials."""
        solutions = [refinement.latest for refinement in refinements]
        too_broad = np.concatenate([[], *(solution.too_broad for solution in solutions)])
        any_listed = any(block.k.size for block in blocks)
        uncertain_k = [
            (solution.corrected_k, solution.fit_error + 1j * solution.fit_im_error)
            for solution in solutions
        ]
        remarks = [
            notes.excluded_regions_note(self.requirements, self.labels),
            notes.unlisted_modes_note(
                self.requirements, self.labels, too_broad, any_listed=any_listed
            ),
            fit_errors.fit_quality_note(self.resonator, self.window),
            fit_errors.borderline_modes_note(self.window, uncertain_k),
        ]
        return " ".join(filter(None, remarks))


def _initial_modes(refinement: Refinement[BlockSolution]) -> InitialModes | None:
    """Return a block's latest modes, as the starting point for its next basis.

    Returns None if no basis has been solved yet, or if Davidson's method lost one of the modes. The
    next basis then starts from the modes of the small basis.
    """
    if refinement.results and refinement.latest.residual.max(initial=0) < _RESIDUAL_OF_LOST_MODE:
        return InitialModes(refinement.bases.problem, refinement.latest.k, refinement.latest.c)
    return None


def _max_drift(refinements: list[Refinement[BlockSolution]]) -> float:
    """Return the largest relative shift from the small basis of any mode in the window."""
    return max((refinement.latest.drift for refinement in refinements), default=0)


def _missing_modes_warning(refinements: list[Refinement[BlockSolution]]) -> str:
    """Return the sentences that warn of modes which may have been missed, or "" if none apply."""
    sentences = []
    if _max_drift(refinements) > MAX_DRIFT:
        sentences.append(
            "Modes may be missing, because the basis in which they were first located was too "
            "small: some of them moved far during the refinement. Check the result with a range "
            "that extends to shorter wavelengths, which starts from a larger basis."
        )
    if not all(result.complete for refinement in refinements for result in refinement.results):
        sentences.append(
            "Modes may be missing, because the search for them did not converge. Narrow the range."
        )
    return " ".join(sentences)
