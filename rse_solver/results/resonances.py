"""The columns of a table of modes: wave numbers, errors, symmetry labels and derived values."""

from dataclasses import dataclass
from dataclasses import field as dataclass_field
from typing import Any

import numpy as np

from rse_solver.basis.symmetry import Block
from rse_solver.files import tables
from rse_solver.model.resonator import Resonator
from rse_solver.results import summaries
from rse_solver.results.block_modes import BlockModes
from rse_solver.support import memo, units
from rse_solver.support.arrays import TINY, Array

# A relative change of k that is below this is a rounding error, and not an extrapolation.
_ROUNDING_ERROR = 1e-15


@dataclass(frozen=True, eq=False, repr=False)
class Resonances:
    """The base class of `Modes`, with its attributes and printed form. `Modes` adds the methods."""

    k: Array
    error: Array | None
    unit: str | None
    note: str
    _im_error: Array | None  # the estimated absolute error of Im k, including that of any fit
    _fit_error: Array  # the uncertainty of k from the fits to measured materials
    _blocks: tuple[BlockModes, ...]  # all symmetry blocks that were solved
    _origin: Array  # shape (modes, 2): the index of each mode's block, and its column in the block
    # The cached intermediate values for the evaluation of the fields. They are freed with the
    # result.
    _tables: memo.Tables = dataclass_field(default_factory=memo.Tables)

    def __len__(self) -> int:
        return self.k.size

    def __repr__(self) -> str:
        return tables.to_text(table_columns(self), table_caption(self))

    def _repr_html_(self) -> str:
        return tables.to_html(table_columns(self), table_caption(self))

    @property
    def _resonator(self) -> Resonator | None:
        """The resonator, or None if no symmetry block had to be solved."""
        return self._blocks[0].problem.resonator if self._blocks else None

    def _block_label(self, name: str, missing: Any) -> Array:
        """Return the label `name` of each mode's symmetry block, or `missing` if it has none."""
        values = [getattr(block.problem.block, name) for block in self._blocks]
        values = [missing if value is None else value for value in values]
        # The extra entry gives the array the right dtype even if there is no block.
        by_block = np.array([*values, missing])
        return by_block[self._origin[:, 0]]

    @property
    def m(self) -> Array:
        """The azimuthal number of each mode, or -1 if the body has no rotational symmetry.

        A degenerate multiplet of a sphere has one row, with the lowest m ≥ 0 among its members.
        """
        return self._block_label("m", -1)

    @property
    def l(self) -> Array:
        """The angular momentum of each mode, or -1 for a body without spherical symmetry."""
        return self._block_label("l", -1)

    @property
    def polarization(self) -> Array:
        """The polarization "TE" or "TM" for the modes of a sphere and at m = 0; otherwise ""."""
        return self._block_label("polarization", "")

    @property
    def parity(self) -> Array:
        """The parity of each mode: +1 if its electric field is even, and -1 if it is odd.

        It refers to the reflection z -> -z in the body's axes, and is 0 if the body lacks that
        symmetry. The members of a sphere's multiplet can differ in parity, and the row gives the
        parity of the member with the listed `m`.
        """
        return self._block_label("parities", Block().parities)[:, 2]

    @property
    def degeneracy(self) -> Array:
        """The number of degenerate modes in each row: 2 for ±m, and 2l + 1 on a sphere.

        On a sphere, only the modes with the requested `m` and `parity` count. Modes that are
        degenerate for any other reason have one row each.
        """
        return self._block_label("degeneracy", 1)

    @property
    def extrapolated(self) -> Array:
        """Whether `extrapolate` took each mode to the limit of an infinite basis.

        Where this is False, k is the eigenvalue in a finite basis.
        """
        k_in_basis = np.array([self._blocks[block].k[column] for block, column in self._origin])
        vacuum_k = self._resonator.vacuum_k(k_in_basis) if self._resonator else k_in_basis
        return abs(self.k - vacuum_k) > _ROUNDING_ERROR * abs(self.k)

    @property
    def q(self) -> Array:
        """The quality factor of each mode, Q = Re k / (-2 Im k)."""
        with np.errstate(divide="ignore", over="ignore"):
            # Subtracting from 0.0 avoids a negative zero, so that Im k = 0 gives Q = +inf.
            return self.k.real / (0.0 - 2 * self.k.imag)

    @property
    def q_error(self) -> Array | None:
        """The estimated absolute error of each Q, or None for a result from a single basis.

        It includes the uncertainty from any fit to measured materials.
        """
        if self.error is None or self._im_error is None:
            return None
        half_width = np.maximum(abs(self.k.imag), TINY)
        with np.errstate(over="ignore"):
            return (self.error + abs(self.k) * (self._im_error / half_width)) / (2 * half_width)

    @property
    def fit_error(self) -> Array:
        """The uncertainty of each k that results from the error of the fit to measured materials.

        It is not included in `error`.
        """
        return self._fit_error

    @property
    def wavelength(self) -> Array:
        """The vacuum wavelength 2π / Re k of each mode, in the body's unit of length."""
        return units.from_wave_numbers("wavelength", self.k.real, self.unit)

    @property
    def wavelength_error(self) -> Array | None:
        """The estimated absolute error of each wavelength, or None for a single basis."""
        return None if self.error is None else self._wavelength_step(self.error)

    @property
    def linewidth(self) -> Array:
        """The full width at half maximum of each line, as a wavelength: `wavelength` / `q`."""
        return self._wavelength_step(2 * abs(self.k.imag))

    def _wavelength_step(self, k_step: Array) -> Array:
        """Return the change of each mode's wavelength for a small change `k_step` of its Re k."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return abs(self.wavelength * k_step / self.k.real)

    @property
    def frequency(self) -> Array:
        """The frequency of each mode in Hz, from Re k. It is available only with a `unit`."""
        return units.from_wave_numbers("frequency", self.k.real, self.unit)

    @property
    def energy(self) -> Array:
        """The photon energy of each mode in eV, from Re k. It is available only with a `unit`."""
        return units.from_wave_numbers("energy", self.k.real, self.unit)

    @property
    def basis_size(self) -> tuple[int, int]:
        """The numbers (N1, N2) of resonant states and of static modes, over all blocks solved.

        If the static modes are represented by surface charges, N2 is the number of mesh nodes.
        """
        sizes = [block.size for block in self._blocks]
        return sum(size.resonant for size in sizes), sum(size.static for size in sizes)

    @property
    def kmax(self) -> float:
        """The largest cut-off of the resonant states among the blocks, in the unit of k."""
        problems = (block.problem for block in self._blocks)
        return max((problem.kmax / problem.scene.radius for problem in problems), default=0)

    @property
    def kmax_static(self) -> float:
        """The cut-off of the "vsc" or "vc" static modes in the unit of k; 0 for other sets."""
        problems = (block.problem for block in self._blocks)
        return max((problem.kmax_static / problem.scene.radius for problem in problems), default=0)


def table_columns(modes: Resonances, *, for_file: bool = False) -> tables.Table:
    """Return the columns of a table of modes, under headers that include the units.

    By default these are the columns to print, which include the energy and omit the symmetry labels
    that the modes lack. With `for_file`, the table has all the labels and no energy.
    """
    unit_suffix = f"_{modes.unit}" if modes.unit else ""
    per_unit = f"_per{unit_suffix}" if modes.unit else ""
    # Only `solve` and `extrapolate` give errors, and only `solve` tapers its basis.
    has_untapered_block = any(not block.problem.weight for block in modes._blocks)
    from_extrapolate = modes.error is not None and has_untapered_block
    table = {
        f"re_k{per_unit}": modes.k.real,
        f"im_k{per_unit}": modes.k.imag,
        f"error_k{per_unit}": modes.error,
        f"fit_error_k{per_unit}": modes.fit_error if modes.fit_error.any() else None,
        f"wavelength{unit_suffix}": modes.wavelength,
        "frequency_hz": modes.frequency if modes.unit else None,
        "energy_ev": modes.energy if modes.unit and not for_file else None,
        "q": modes.q,
        "error_q": modes.q_error,
        "l": modes.l if for_file or np.any(modes.l >= 0) else None,
        "m": modes.m if for_file or np.all(modes.m >= 0) else None,
        "parity": modes.parity if for_file or np.all(modes.parity) else None,
        "polarization": modes.polarization if for_file or any(modes.polarization) else None,
        "degeneracy": modes.degeneracy,
        "extrapolated": modes.extrapolated if from_extrapolate else None,
    }
    return {name: values for name, values in table.items() if values is not None}


def table_caption(modes: Resonances) -> str:
    """Return the text below a table of modes: their number, the surroundings, and any note."""
    count = summaries.format_count(len(modes), "mode", "modes")
    sentences = f"{count}.", summaries.describe_surroundings(modes._resonator), modes.note
    return " ".join(filter(None, sentences))
