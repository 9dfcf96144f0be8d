"""Ever larger bases for the blocks of a T-matrix, until it has settled at every frequency."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rse.basis.symmetry import Block, Labels
from rse.geometry.scene import Scene
from rse.linalg.dense import norms
from rse.resonator import Resonator
from rse.solver import crowds, demand, lights, refinement
from rse.solver.convergence import FEWEST_BASES, remaining_error
from rse.solver.incident import Light
from rse.solver.limits import Limits
from rse.solver.refinement import Refinement
from rse.solver.response import BlockResponse, scatter_block
from rse.support import memory
from rse.support.arrays import TINY, Array

_BYTES_PER_ENTRY = 120  # of T: complex, in several bases, and with the absorption's form
_NEGLIGIBLE = 5  # a block without an error bar counts as wrong by this many times itself
_FIRST_IS_ROUGHER = 4  # the first basis counts only by a change that is divided by more than this
_BASES_IN_CONTINUUM = 5  # past these, no basis grows for a frequency in an edge's continuum

Refinements = list[Refinement[BlockResponse]]


@dataclass(frozen=True)
class Settled:
    blocks: Refinements
    error: Array  # relative, at each frequency
    shortfall: str


@dataclass(frozen=True)
class Spectrum:
    """What `scatter` is asked."""

    resonator: Resonator
    light: Light
    tol: float
    max_seconds: float
    executor: Executor | None = None

    @property
    def k(self) -> Array:
        return self.light.k

    @cached_property
    def limits(self) -> Limits:
        needs = demand.of_light(self.resonator, self.light)
        return Limits(needs, self.tol, self.max_seconds, self.executor)

    def run(self, labels: Labels) -> Settled:
        top = self.light.top
        blocks: Refinements = refinement.start(
            self.resonator, labels, self.limits, wanted=self._excited
        )
        entries = len(blocks) * _waves_per_block(self.resonator.scene, top) ** 2 * self.k.size
        memory.require(_BYTES_PER_ENTRY * entries, f"the T-matrix at {self.k.size} frequencies")
        stopped_by = refinement.refine(
            blocks,
            self.limits,
            solve=scatter_block,
            arguments=lambda own: (
                self.light,
                self.tol if own.results else _FIRST_IS_ROUGHER * self.tol,
            ),
            unsettled=self._unsettled,
        )
        error = np.hypot.reduce(_errors(blocks)).max(axis=0) if blocks else np.zeros(self.k.size)
        error = np.maximum(error, self._least_error)
        return Settled(blocks, error, self._shortfall(error, stopped_by))

    def _excited(self, block: Block) -> bool:
        if not (direction := self.light.direction):
            return True
        return lights.excite(self.resonator, block, self.k, self.light.top, direction)

    @property
    def _least_error(self) -> float:
        margin = demand.INTERPOLATION_MARGIN * demand.MAGNIFICATION
        return margin * self.resonator.interpolation_error

    @cached_property
    def _in_continuum(self) -> Array:
        return crowds.plasmon_crowds(self.resonator, self.k)[crowds.Cause.EDGE]

    def _unsettled(self, blocks: Refinements) -> Refinements:
        """Wherever the error passes tol, the blocks with the largest shares in it."""
        errors = _errors(blocks)
        if max(len(own.results) for own in blocks) >= _BASES_IN_CONTINUUM:
            errors[..., self._in_continuum] = 0
        ascending = np.sort(errors, axis=0)
        tolerable = np.hypot.accumulate(ascending) <= self.tol  # as many as tol has room for
        too_large = errors >= np.where(tolerable, np.inf, ascending).min(axis=0)
        return [own for own, where in zip(blocks, too_large, strict=True) if where.any()]

    def _shortfall(self, error: Array, stopped_by: str) -> str:
        if not (missed := error > self.tol).any():
            return ""
        causes = [stopped_by] if stopped_by else []
        if self._least_error > self.tol:
            causes.append(demand.POORLY_INTERPOLATED)
        if np.any(missed & self._in_continuum):
            causes.append(
                "a sharp edge, tip or point of contact has a continuum of plasmons there, "
                "so describe a smooth shape, or leave a gap"
            )
        return (
            f"The relative error is up to {error.max():.1e}, not tol = {self.tol:g}, "
            f"at {missed.sum()} of {error.size} frequencies: {'; '.join(causes)}."
        )


def _waves_per_block(scene: Scene, top: int) -> float:
    return {1: 1, 2: 2 * top, 3: 2 * top * (top + 2)}[scene.dimension] / len(scene.images)


def _quantities(result: BlockResponse) -> list[Array]:
    """T, and the Hermitian forms of the scattered and the absorbed power."""
    t = result.t
    loss = result.loss
    if lights := result.lights:
        incident = lights.combinations * lights.strengths
        t = t * lights.strengths
        loss = incident.conj().swapaxes(1, 2) @ loss * lights.strengths if loss.size else loss
    return [t, t.conj().swapaxes(1, 2) @ t, loss]


def _size_and_error(own: Refinement[BlockResponse]) -> Array:
    """Of a block's quantities: shape (2, quantities, frequencies)."""
    history = [_quantities(result) for result in own.results[-FEWEST_BASES:]]
    size = np.array([norms(quantity) for quantity in history[-1]])
    if not own.has_error_bar:  # it may stop here only if it is negligible as a whole
        return np.array([size, _NEGLIGIBLE * size])
    changes = [norms(np.diff(values, axis=0)) for values in zip(*history, strict=True)]
    older, newer = np.swapaxes(changes, 0, 1)
    error = remaining_error(own.bases.problem.block.dimension, newer=newer, older=older)
    strength = own.latest.lights.strengths.max(axis=(1, 2)) if own.latest.lights else 1
    in_t = own.latest.t_residual * strength
    error += [in_t, 2 * size[0] * in_t, own.latest.loss_residual * strength**2]
    return np.array([size, error])


def _errors(refinements: Refinements) -> Array:
    """Relative to the whole body's quantities: shape (blocks, quantities, frequencies)."""
    sizes, errors = np.stack([_size_and_error(own) for own in refinements], axis=1)
    copies = np.sqrt([own.bases.problem.block.degeneracy for own in refinements])[:, None, None]
    return copies * errors / np.maximum(np.hypot.reduce(copies * sizes), TINY)
