"""Mode tracking: joining the modes at successive values of a parameter into branches.

Two modes belong to the same branch if their fields overlap strongly. The fields are compared at a
fixed set of sample points, and the best pairing is found as a linear assignment problem.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rse_solver.linalg.matching import UNPAIRED, assign
from rse_solver.linalg.quadrature import quasi_random_points
from rse_solver.model.resonator import Resonator
from rse_solver.results import modes as mode_tables
from rse_solver.results.modes import Modes
from rse_solver.support.arrays import Array

# The number of sample points in the cube about the basis sphere. About half of them fall inside the
# sphere, and unrelated fields then overlap by only a few per cent.
_CUBE_POINTS = 1199
# A mode continues a branch only if the overlap of the fields exceeds this value. It is below 0.71,
# the overlap with an equal mixture of two modes.
_MIN_OVERLAP = 0.6
# This value takes the place of m for a body without rotational symmetry.
_UNDEFINED_M = -1


@dataclass(frozen=True)
class FieldSamples:
    """The sampled fields of the modes at one value of a sweep, with one entry for each branch.

    The sample points have the same positions relative to the basis sphere at every value.
    """

    rows: Array  # The row of each entry's mode in the table of modes.
    m: Array  # The azimuthal number of each entry, or _UNDEFINED_M without rotational symmetry.
    # √|eps| E at the sample points: shape (entries, points × 3). Each row has the length 1.
    fields: Array


def sample_fields(modes: Modes, resonator: Resonator, *, every_m: bool) -> FieldSamples:
    """Return the fields of the modes at fixed sample points inside the basis sphere.

    Each mode normally gives one entry. With `every_m`, a degenerate multiplet of a sphere gives one
    entry for each m >= 0.
    """
    scene = resonator.scene
    cube = 2 * quasi_random_points(_CUBE_POINTS) - 1
    points = cube[np.linalg.norm(cube, axis=1) < 1]
    k = np.median(resonator.scaled_k(modes.k).real) if len(modes) else 0
    weights = np.sqrt(abs(resonator.largest_eps_near(k))[scene.region_at(points)])[:, None]
    # For each row of the table, `members` holds the signed m of the members of its multiplet.
    members: dict[int, tuple[int, ...]] = {}
    for selection in mode_tables.selections_by_block(modes):
        multiplet = selection.block.problem.block.members or (_UNDEFINED_M,)
        members |= dict.fromkeys(selection.rows.tolist(), multiplet if every_m else multiplet[:1])

    rows: list[int] = []
    m: list[int] = []
    fields = [np.empty((0, points.size), complex)]
    for member in range(max(map(len, members.values()), default=0)):
        with_member = [row for row in sorted(members) if member < len(members[row])]
        sampled = [row for row in with_member if member == 0 or members[row][member] >= 0]
        field = modes[sampled].field(scene.origin + scene.radius * points, member) * weights
        rows += sampled
        m += [members[row][member] for row in sampled]
        fields.append(field.reshape(len(sampled), points.size))
    stacked = np.concatenate(fields)
    unit_fields = stacked / np.linalg.norm(stacked, axis=1, keepdims=True)
    return FieldSamples(np.array(rows, int), np.array(m, int), unit_fields)


def join_into_branches(steps: list[FieldSamples]) -> Array:
    """Join the modes of successive steps into branches, and return the row of each at each step.

    The result has the shape (steps, branches). An entry is a row in that step's table of modes, or
    -1 if the branch has no mode there. A mode that has no predecessor starts a new branch.
    """
    branch_count = steps[0].rows.size
    branches_by_step = [np.arange(branch_count)]
    for previous, current in pairwise(steps):
        # UNPAIRED is -1, so an entry without a predecessor selects the appended last element.
        branches = np.append(branches_by_step[-1], UNPAIRED)[_predecessors(previous, current)]
        new = np.flatnonzero(branches == UNPAIRED)
        branches[new] = branch_count + np.arange(new.size)
        branch_count += new.size
        branches_by_step.append(branches)
    rows = np.full((len(steps), branch_count), -1)
    for step_rows, branches, step in zip(rows, branches_by_step, steps, strict=True):
        step_rows[branches] = step.rows
    return rows


def _predecessors(previous: FieldSamples, current: FieldSamples) -> Array:
    """Return, for each entry of `current`, the index of the entry of `previous` that it continues.

    The pairing maximises the sum of the squared overlaps of the fields. Modes with different m are
    never paired. An entry is UNPAIRED if it has no partner with a large enough overlap.
    """
    m = current.m[:, None]
    may_continue = (m == previous.m) | (m == _UNDEFINED_M) | (previous.m == _UNDEFINED_M)
    overlap = abs(current.fields.conj() @ previous.fields.T) * may_continue
    partner = assign(-(overlap**2))
    paired = np.flatnonzero(partner != UNPAIRED)
    partner[paired[overlap[paired, partner[paired]] <= _MIN_OVERLAP]] = UNPAIRED
    return partner
