"""Run the paper's method on many symmetry blocks and cut-offs, as independent tasks.

The tasks use all cores or a cluster. A run at the paper's scale resumes from the finished ones.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rse import expansion, extrapolation, static_modes
from rse._checks import Array
from rse.overlaps import Perturbation
from rse.sphere import ResonantStates
from rse.static_modes import StaticSet
from rse_solver.support import tasks

# It is an argument of each task, so a cached result is not used after the method has changed.
_SOURCES = sorted(Path(expansion.__file__).parent.glob("*.py"))
_VERSION = hashlib.sha256(b"".join(map(Path.read_bytes, [*_SOURCES, Path(__file__)]))).hexdigest()
_MATRIX_COPIES = 2  # of V, for the work space of the eigenvalues
_SECONDS_PER_CUBE = 1e-10  # of the basis size; only the order of the tasks depends on it


class CutOffs(NamedTuple):
    kmax: float
    kmax_static: float
    reach: float | None = None  # only the eigenvalues with abs(k) below this are needed


@dataclass(frozen=True)
class Spectrum:
    k: Array
    size: tuple[int, ...]  # N1 and N2

    def nearest(self, k: Array | complex) -> Array:
        return self.k[abs(np.subtract.outer(k, self.k)).argmin(axis=-1)]


@dataclass(frozen=True)
class Block:
    """One symmetry block, which is assembled once and then solved at each pair of cut-offs."""

    perturbation: Perturbation
    resonant: ResonantStates
    static: StaticSet
    cut_offs: Sequence[CutOffs]
    symmetry: dict[str, int] = field(default_factory=dict)  # the arguments of `block`, if any
    dtype: str = "float64"

    def basis(self) -> tuple[ResonantStates, StaticSet]:
        """Return the basis functions of the block, up to its highest cut-offs."""
        resonant = self.resonant[self.resonant.onset < max(cut.kmax for cut in self.cut_offs)]
        static = self.static[self.static.onset < max(cut.kmax_static for cut in self.cut_offs)]
        if not self.symmetry:
            return resonant, static
        return resonant.block(**self.symmetry), static.block(**self.symmetry)


def static_set(name: str, states: ResonantStates, kmax: float, l: int | None = None) -> StaticSet:
    """Return the set "vsc" or "vc", no static modes for "none", or the modes with λ = 0."""
    if name in ("vsc", "vc"):
        return getattr(static_modes, name)(states.eps, kmax, l=l)
    modes = static_modes.vsc(states.eps, states.l.max() + 1, l=l)
    return modes[(modes.q == 0) & np.isin(modes.l, states.l[~states.te]) & (name == "lambda0")]


def solve(blocks: Sequence[Block], label: str) -> list[tuple[Spectrum, ...]]:
    """Return the spectra of each block, one for each of its cut-offs."""
    work = []
    for block in blocks:
        size = sum(map(len, block.basis()))
        memory = _MATRIX_COPIES * np.dtype(block.dtype).itemsize * size**2
        work.append(tasks.Task(spectra, (block, _VERSION), memory, _SECONDS_PER_CUBE * size**3))
    return tasks.run(work, label=label)


def spectra(block: Block, version: str) -> tuple[Spectrum, ...]:
    """Return the spectra of one block. `version` only distinguishes entries of the cache."""
    whole = expansion.eliminate(block.perturbation, *block.basis(), block.dtype)
    found = {}
    for cut in set(block.cut_offs):
        problem = whole.truncated(cut.kmax, cut.kmax_static)
        size = len(problem.resonant), len(problem.static)
        found[cut] = Spectrum(expansion.eigenvalues(problem, cut.reach), size)
    return tuple(found[cut] for cut in block.cut_offs)


def extrapolated(
    k: Array, series: Sequence[Spectrum], cut_offs: Array, kmax: Array, eps: float
) -> extrapolation.Limit:
    """Return the limits of the modes that are nearest to k in the last, largest basis."""
    history = extrapolation.follow(series[-1].k, [spectrum.k for spectrum in series])
    wanted = abs(np.subtract.outer(k, series[-1].k)).argmin(axis=-1)
    return extrapolation.limit(history[:, wanted], cut_offs, np.divide(kmax, 2 * eps**0.5))
