"""The result: a table of resonances, each of which knows the basis that it came from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from rse.eigenproblem.spectrum import Spectrum
from rse.results import observables, tables
from rse.support import checks, units
from rse.support.arrays import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Modes:
    """Resonances, sorted by Re k. Takes an index, a slice or a mask.

    Time runs as exp(-iωt), so Im k < 0. `k` is in vacuum, in the inverse of the body's unit of
    length. A label that the body's symmetry lacks is -1 (`m`, `l`), 0 (`parity`) or "".
    """

    k: Array
    error: Array | None  # estimated and absolute; None for a single basis
    unit: str | None
    note: str  # what a reader of the table should know
    _im_error: Array | None
    _spectra: tuple[Spectrum, ...]
    _origin: Array  # for each mode, its spectrum and its place there

    @classmethod
    def _of(cls, spectra: Sequence[Spectrum], errors: list[Array] | None = None) -> "Modes":
        """The modes of these spectra in the user's units; `errors` are those of k and Im k."""
        scale = spectra[0].problem.scene.wave_number_scale if spectra else 1
        k = np.concatenate([np.empty(0, complex), *(s.k for s in spectra)]) / scale
        error, im_error = (
            (None, None) if errors is None else np.hstack([np.empty((2, 0)), *errors]) / scale
        )
        origin = np.array([(i, j) for i, s in enumerate(spectra) for j in range(s.k.size)], int)
        return cls(k, error, None, "", im_error, tuple(spectra), origin.reshape(-1, 2))._sorted()

    def _sorted(self) -> "Modes":
        return self[np.lexsort((-self.k.imag, self.k.real))]

    def __len__(self) -> int:
        return self.k.size

    def __getitem__(self, index: Any) -> "Modes":
        rows = np.arange(len(self))[index].ravel()
        columns = {name: getattr(self, name) for name in ("k", "error", "_im_error", "_origin")}
        return replace(self, **{name: a[rows] for name, a in columns.items() if a is not None})

    def __iter__(self) -> Iterator["Modes"]:
        return (self[i] for i in range(len(self)))

    def nearest(self, k: Any) -> "Modes":
        """The mode closest to each of these complex wave numbers."""
        if not len(self):
            raise ValueError("there is no mode to choose from")
        return self[abs(checks.complexes("k", k).reshape(-1, 1) - self.k).argmin(axis=1)]

    def _label(self, name: str, missing: Any) -> Array:
        values = [getattr(s.problem.block, name) for s in self._spectra]
        values = [missing if value is None else value for value in values]
        return np.array([*values, missing])[self._origin[:, 0]]

    @property
    def m(self) -> Array:
        """Of a sphere's multiplet, the lowest m."""
        return self._label("m", -1)

    @property
    def l(self) -> Array:
        return self._label("l", -1)

    @property
    def polarization(self) -> Array:
        """ "TE" or "TM", on a sphere and at m = 0."""
        return self._label("polarization", "")

    @property
    def parity(self) -> Array:
        """+1 if the vector field is even under z -> -z (E_rho and E_phi even, E_z odd)."""
        return self._label("parities", (0, 0, 0))[:, 2]

    @property
    def degeneracy(self) -> Array:
        return self._label("degeneracy", 1)

    @property
    def extrapolated(self) -> Array:
        """Which modes `extrapolate` took to an infinite basis. The others are a finite basis's."""
        own = [self._spectra[i].k[j] for i, j in self._origin]
        scale = self._spectra[0].problem.scene.wave_number_scale if own else 1
        return abs(self.k - np.array(own) / scale) > 1e-15 * abs(self.k)

    @property
    def _is_extrapolation(self) -> bool:
        return self.error is not None and any(not s.problem.accelerated for s in self._spectra)

    @property
    def q(self) -> Array:
        """Re k / (-2 Im k)."""
        with np.errstate(divide="ignore", over="ignore"):
            return self.k.real / (0.0 - 2 * self.k.imag)

    @property
    def q_error(self) -> Array | None:
        """The estimated absolute error of Q."""
        if self.error is None or self._im_error is None:
            return None
        loss = np.maximum(abs(self.k.imag), 1e-300)
        with np.errstate(over="ignore"):
            return (self.error + abs(self.k) * (self._im_error / loss)) / (2 * loss)

    @property
    def wavelength(self) -> Array:
        """2π / Re k, in vacuum."""
        with np.errstate(divide="ignore"):
            return 2 * np.pi / self.k.real

    @property
    def frequency(self) -> Array:
        """In Hz; needs `unit`."""
        return self.k.real * units.hertz_per_wave_number(self.unit)

    @property
    def basis_size(self) -> tuple[int, int]:
        """(N1, N2), summed over the blocks solved. With surface statics, N2 counts charges."""
        return sum(s.size[0] for s in self._spectra), sum(s.size[1] for s in self._spectra)

    @property
    def kmax(self) -> float:
        """The largest cut-off of the resonant states."""
        return max((s.problem.kmax / s.problem.scene.radius for s in self._spectra), default=0)

    @property
    def kmax_static(self) -> float:
        """The cut-off of the "vsc" or "vc" modes, else 0."""
        return max(
            (s.problem.kmax_static / s.problem.scene.radius for s in self._spectra), default=0
        )

    def amplitudes(self, index: int) -> tuple[Array, Array]:
        """One mode's amplitudes (c1, c2) in the real resonant functions and the static modes."""
        spectrum, column = self._spectra[self._origin[index, 0]], self._origin[index, 1]
        whole = spectrum.statics.extend(spectrum.vectors[:, [column]])[:, 0]
        return whole[: spectrum.size[0]], whole[spectrum.size[0] :]

    def field(self, points: Any, member: int = 0) -> Array:
        """The normalised E at Cartesian points: shape (modes, points, 3).

        No product is conjugated in the norm, and a high-Q mode has ∫ eps E² ≈ 1/2. Far away the
        field grows, since the light there left when the mode was stronger. Of a multiplet,
        member 0 has E_rho ~ cos(m phi); the others, up to degeneracy - 1, complete it.
        """
        return observables.field(self, points, member)

    def far_field(self, directions: Any, member: int = 0) -> Array:
        """f in E -> f exp(inkr) / r, with n that of the medium: shape (modes, directions, 3)."""
        return observables.far_field(self, directions, member)

    def multipoles(self) -> Array:
        """The shares of the radiated power, about the basis sphere's centre.

        The entry [mode, l - 1, 0] is the electric multipole l, and [mode, l - 1, 1] the magnetic.
        """
        return observables.multipoles(self)

    def mode_volume(self, point: Any, direction: Any) -> Array:
        """Complex V of each mode: 1/V = 2 eps(point) Σ (E·direction)², over the multiplet."""
        return observables.mode_volume(self, point, direction)

    def purcell(self, point: Any, direction: Any, k: Any) -> Array:
        """A dipole's rate of emission into these modes at each real k, over that in the medium.

        It is the whole rate only where these modes dominate. A broad mode's share can be negative.
        """
        return observables.purcell(self, point, direction, k)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Q against the wave number, or against the wavelength if there is a unit."""
        from rse.results import plots

        return plots.spectrum(self, ax)

    def plot_field(
        self,
        index: int = 0,
        *,
        plane: str = "xz",
        offset: float = 0,
        component: str = "abs",
        member: int = 0,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """One mode and the body's outline, in the plane "xz", "xy" or "yz".

        The plane lies `offset` from the centre. `component` is "abs", "x", "y" or "z".
        """
        from rse.results import plots

        return plots.field(self, index, plane, offset, component, member, ax)

    def plot_far_field(
        self, index: int = 0, *, member: int = 0, ax: "Axes | None" = None
    ) -> "Axes":
        """One mode's radiated power in the three coordinate planes, on polar axes."""
        from rse.results import plots

        return plots.far_field(self, index, member, ax)

    def save(self, path: str | PathLike[str]) -> None:
        """Write an HDF5 file, from which `rse.load` restores everything, fields too."""
        from rse.results.files import save_modes

        save_modes(self, path)

    def to_csv(self, path: str | PathLike[str]) -> None:
        tables.write_csv(tables.columns(self, every=True), path)

    def to_pandas(self) -> Any:
        return tables.frame(tables.columns(self, every=True))

    def __repr__(self) -> str:
        return tables.text(self)

    def _repr_html_(self) -> str:
        return tables.html(self)
