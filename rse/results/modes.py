"""A table of resonances, each of which knows the basis that it came from.

The functions after the class are for the rest of the package, and are not public.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from dataclasses import field as dataclass_field
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from rse.basis.symmetry import Block
from rse.files import store, tables
from rse.files.schema import StoredModes
from rse.plotting import fields as field_plots
from rse.plotting import spectra
from rse.results import observables, storing
from rse.results.block import BlockModes, Selection
from rse.results.fields import Fields
from rse.support import checks, memo, units
from rse.support.arrays import TINY, Array

if TYPE_CHECKING:  # Matplotlib takes half a second to import
    from matplotlib.axes import Axes

_ROUNDING = 1e-15


@dataclass(frozen=True, eq=False, repr=False)
class Modes:
    """Resonances, sorted by Re k, as `solve`, `expand` and `extrapolate` return them.

    It has a length, takes an index, a slice or a mask (which give `Modes` again), and prints as a
    table. Every array has one entry for each mode. Time runs as exp(-iωt), so Im k < 0.

    Attributes
    ----------
    k : ndarray of complex
        The vacuum wave numbers, in the inverse of the body's unit of length.
    error : ndarray or None
        The estimated absolute error of k; None for a single basis.
    unit : str or None
        The unit of length, if one was given.
    note : str
        Why the result is empty or falls short, what it leaves out, or how far to trust it.

    Examples
    --------
    >>> modes = rse.solve(rse.Sphere(radius=1, eps=16), k=(0.5, 1.2))
    >>> modes.k.round(4)
    array([0.7538-0.024j , 1.0527-0.0724j, 1.0957-0.0068j])
    >>> modes[modes.q > 50].l
    array([2])
    """

    k: Array
    error: Array | None
    unit: str | None
    note: str
    _im_error: Array | None
    _fit_error: Array
    _blocks: tuple[BlockModes, ...]
    _origin: Array  # for each mode, its block and its column there
    _tables: memo.Tables = dataclass_field(default_factory=memo.Tables)  # for its fields

    def __len__(self) -> int:
        return self.k.size

    def __getitem__(self, index: Any) -> "Modes":
        rows = np.arange(len(self))[index].ravel()
        names = "k", "error", "_im_error", "_fit_error", "_origin"
        arrays = {name: getattr(self, name) for name in names}
        return replace(self, **{name: a[rows] for name, a in arrays.items() if a is not None})

    def __iter__(self) -> Iterator["Modes"]:
        return (self[i] for i in range(len(self)))

    def __repr__(self) -> str:
        return tables.text(columns(self), caption(self))

    def _repr_html_(self) -> str:
        return tables.html(columns(self), caption(self))

    def nearest(self, k: Any) -> "Modes":
        """The mode closest to each of these wave numbers.

        Parameters
        ----------
        k : complex or array_like

        Returns
        -------
        Modes
            One mode for each k, in that order.

        Examples
        --------
        >>> modes.nearest(1.1).k.round(4)
        array([1.0957-0.0068j])
        """
        if not len(self):
            raise ValueError("there is no mode to choose from")
        return self[abs(checks.complexes("k", k).reshape(-1, 1) - self.k).argmin(axis=1)]

    def _label(self, name: str, missing: Any) -> Array:
        values = [getattr(block.problem.block, name) for block in self._blocks]
        values = [missing if value is None else value for value in values]
        by_block = np.array([*values, missing])  # the last gives even an empty table a type
        return by_block[self._origin[:, 0]]

    @property
    def m(self) -> Array:
        """The azimuthal number, or -1 without an axis. Of a sphere's multiplet, the lowest."""
        return self._label("m", -1)

    @property
    def l(self) -> Array:
        """The angular momentum, or -1 unless the body is made of concentric spheres."""
        return self._label("l", -1)

    @property
    def polarization(self) -> Array:
        """On a sphere and at m = 0, "TE" or "TM"; else ""."""
        return self._label("polarization", "")

    @property
    def parity(self) -> Array:
        """+1 if the field is even under the body's own z -> -z, -1 if odd, 0 without that plane."""
        return self._label("parities", Block().parities)[:, 2]

    @property
    def degeneracy(self) -> Array:
        """2 for ±m, and 2l + 1 on a sphere. Other degenerate modes have a row each."""
        return self._label("degeneracy", 1)

    @property
    def extrapolated(self) -> Array:
        """Which modes `extrapolate` took to an infinite basis. The others are a finite basis's."""
        finite = np.zeros(len(self), complex)
        for own in selections(self):
            finite[own.rows] = own.block.k[own.columns] / _scale(own.block)
        return abs(self.k - finite) > _ROUNDING * abs(self.k)

    @property
    def q(self) -> Array:
        """The quality factor, Re k / (-2 Im k)."""
        with np.errstate(divide="ignore", over="ignore"):
            return self.k.real / (0.0 - 2 * self.k.imag)

    @property
    def q_error(self) -> Array | None:
        """The estimated absolute error of Q; None for a single basis."""
        if self.error is None or self._im_error is None:
            return None
        loss = np.maximum(abs(self.k.imag), TINY)
        with np.errstate(over="ignore"):
            return (self.error + abs(self.k) * (self._im_error / loss)) / (2 * loss)

    @property
    def fit_error(self) -> Array:
        """How far the misfit of measured materials may move each k. It is no part of `error`."""
        return self._fit_error

    @property
    def wavelength(self) -> Array:
        """2π / Re k: in vacuum, in the body's unit of length."""
        with np.errstate(divide="ignore"):
            return 2 * np.pi / self.k.real

    @property
    def frequency(self) -> Array:
        """In Hz. It needs `unit`."""
        return self.k.real * units.hertz_per_wave_number(self.unit)

    @property
    def basis_size(self) -> tuple[int, int]:
        """(N1, N2), summed over the blocks solved. With surface statics, N2 counts charges."""
        sizes = [block.size for block in self._blocks]
        return sum(size.resonant for size in sizes), sum(size.static for size in sizes)

    @property
    def kmax(self) -> float:
        """The largest cut-off of the resonant states, in the unit of k."""
        problems = (block.problem for block in self._blocks)
        return max((own.kmax / own.scene.radius for own in problems), default=0)

    @property
    def kmax_static(self) -> float:
        """The cut-off of the "vsc" or "vc" modes, in the unit of k; else 0."""
        problems = (block.problem for block in self._blocks)
        return max((own.kmax_static / own.scene.radius for own in problems), default=0)

    def _occupied(self) -> list[Selection]:
        return [selection for selection in selections(self) if selection.rows.size]

    def _member(self, member: int) -> int:
        member = checks.integer("member", member, 0)
        if np.any(self.degeneracy <= member):
            raise ValueError(
                f"member must be below each mode's degeneracy, {self.degeneracy.min()}"
            )
        return member

    def amplitudes(self, index: int) -> tuple[Array, Array]:
        """One mode's amplitudes in its basis.

        Parameters
        ----------
        index : int
            The mode's row.

        Returns
        -------
        resonant : ndarray, shape (N1,)
            Those of √2 times the real and imaginary parts of the sphere's states. So they are
            combinations of the paper's c1, two by two.
        static : ndarray
            Those of the static modes, the paper's c2.

        Examples
        --------
        >>> basis = rse.expand(rse.Sphere(radius=1, eps=9), 64, basis_eps=4, l=5, polarization="TM")
        >>> [part.size for part in basis.amplitudes(3)]
        [40, 124]
        """
        number, column = self._origin[index]
        block = self._blocks[number]
        with memo.using(self._tables):
            whole = block.elimination().extend(block.vectors[:, [column]])[:, 0]
        return whole[: block.size.resonant], whole[block.size.resonant :]

    def field(self, points: Any, member: int = 0) -> Array:
        """The normalised electric field.

        No product is conjugated in the norm, and a high-Q mode has ∫ eps E² dV ≈ 1/2; dispersion
        adds k/2 d(eps)/dk to that eps. Far away the field
        grows, since the light there left when the mode was stronger.

        Parameters
        ----------
        points : array_like, shape (..., 3)
            Cartesian, in the body's unit of length.
        member : int, default 0
            Of a multiplet, 0 has E_rho ~ cos(m phi); the others, below `degeneracy`, complete it.

        Returns
        -------
        ndarray of complex, shape (modes, ..., 3)
            In that unit to the power -3/2. The sign of each mode is arbitrary.

        Examples
        --------
        >>> modes.field([(0.5, 0, 0), (0, 0, 2)]).shape
        (3, 2, 3)
        """
        points = checks.points("points", points)
        with memo.using(self._tables):
            return observables.at_places(self._occupied(), self._member(member), points, Fields.at)

    def far_field(self, directions: Any, member: int = 0) -> Array:
        """f in E -> f exp(inkr) / r, with n the index of the medium or, below, of a substrate.

        Parameters
        ----------
        directions : array_like, shape (..., 3)
            Of any length.
        member : int, default 0
            As for `field`.

        Returns
        -------
        ndarray of complex, shape (modes, ..., 3)

        Examples
        --------
        >>> modes.far_field([(1, 0, 0), (1, 1, 1)]).shape
        (3, 2, 3)
        """
        towards = checks.directions("directions", directions)
        with memo.using(self._tables):
            return observables.at_places(
                self._occupied(), self._member(member), towards, Fields.far
            )

    def up_and_down(self) -> Array:
        """The shares of the radiated power that go upwards, and downwards into any substrate.

        A broad mode has them only to about 1/Q, as its far field grows with distance.

        Returns
        -------
        ndarray, shape (modes, 2)

        Examples
        --------
        >>> disk = rse.Cylinder(radius=300, height=240, center=(0, 0, 120), eps=12.25)
        >>> rse.solve(disk, wavelength=(1900, 2200), substrate=2.1).up_and_down().round(2)
        array([[0.1, 0.9]])
        """
        with memo.using(self._tables):
            return observables.up_and_down(self._occupied())

    def multipoles(self) -> Array:
        """The shares of the radiated power, about the basis sphere's centre.

        On a substrate, they are those that the body's polarisation would have in the medium alone.

        Returns
        -------
        ndarray, shape (modes, degrees, 2)
            [mode, l - 1, 0] is the electric multipole l, and [mode, l - 1, 1] the magnetic.

        Examples
        --------
        >>> modes.multipoles()[0, 0]  # a magnetic dipole
        array([0., 1.])
        """
        with memo.using(self._tables):
            return observables.multipole_shares(self._occupied())

    def mode_volume(self, point: Any, direction: Any) -> Array:
        """The complex mode volume: 1/V = 2 eps(point) Σ (E·direction)², over the multiplet.

        Parameters
        ----------
        point : sequence of 3 floats
        direction : sequence of 3 floats, or "x", "y" or "z"

        Returns
        -------
        ndarray of complex
            In the cube of the unit of length. It is infinite at a node. A dispersive eps is taken
            at the mode's own k.

        Examples
        --------
        >>> modes[0].mode_volume((0.5, 0, 0), "y").real.round(1)
        array([2.9])
        """
        with memo.using(self._tables):
            return observables.mode_volume(self._occupied(), *_dipole(point, direction))

    def purcell(self, point: Any, direction: Any, k: Any) -> Array:
        """A dipole's rate of emission into these modes, over its rate in the bare medium.

        It is the whole rate only where these modes dominate. A broad mode's share can be negative.

        Parameters
        ----------
        point : sequence of 3 floats
        direction : sequence of 3 floats, or "x", "y" or "z"
        k : float or array_like
            The dipole's real wave numbers, in vacuum.

        Returns
        -------
        ndarray, of the shape of k

        Examples
        --------
        >>> modes[0].purcell((0.5, 0, 0), "y", [0.7538]).round()
        array([15.])
        """
        k = checks.positives("k", k)
        with memo.using(self._tables):
            return observables.purcell(self._occupied(), self.k, *_dipole(point, direction), k)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw Q against the wave number, or against the wavelength if there is a unit.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> modes.plot().get_yscale()
        'log'
        """
        name, labels = ("l", self.l) if np.any(self.l >= 0) else ("m", self.m)
        return spectra.spectrum(self.k, self.q, labels, name=name, unit=self.unit, ax=ax)

    def _title(self) -> str:
        return spectra.title(self.k[0], self.q[0], l=self.l[0], m=self.m[0], unit=self.unit)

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
        """Draw one mode's field in a plane, with the body's outline.

        Parameters
        ----------
        index : int, default 0
            The mode's row.
        plane : {"xz", "xy", "yz"}
        offset : float, default 0
            Of the plane from the body's centre, in its unit of length.
        component : {"abs", "x", "y", "z"}
        member : int, default 0
            As for `field`.
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> modes.plot_field(0, plane="xy").get_ylabel()
        '$y$'
        """
        mode = self[checks.row(index, len(self), "modes")]
        scene = mode._blocks[0].problem.scene
        section = field_plots.Section.checked(scene, plane, offset, component)
        field = mode.field(section.points(), member)[0]
        return section.draw(field, title=mode._title(), unit=self.unit, ax=ax)

    def plot_far_field(
        self, index: int = 0, *, member: int = 0, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw one mode's radiated power in the three coordinate planes.

        Parameters
        ----------
        index : int, default 0
            The mode's row.
        member : int, default 0
            As for `field`.
        ax : matplotlib.axes.Axes, optional
            It must be polar.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> len(modes.plot_far_field(0).lines)
        3
        """
        mode = self[checks.row(index, len(self), "modes")]
        below = mode._blocks[0].problem.resonator.half_space

        def pattern(directions: Array) -> Array:
            own = mode._occupied(), mode._member(member)
            with memo.using(self._tables):
                return observables.at_places(*own, directions, Fields.pattern)[0]

        return field_plots.far_field(pattern, below, mode._title(), ax)

    def save(self, path: str | PathLike[str]) -> None:
        """Write an HDF5 file, from which `rse.load` restores everything, fields too.

        Parameters
        ----------
        path : str or path

        Examples
        --------
        >>> modes.save("ball.h5")
        >>> len(rse.load("ball.h5"))
        3
        """
        store.save_modes(stored(self), path)

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write a row for each mode, at full precision and with units in the headers.

        Parameters
        ----------
        path : str or path

        Examples
        --------
        >>> modes.to_csv("ball.csv")
        """
        tables.write_csv(columns(self, every=True), path)

    def to_pandas(self) -> Any:
        """The table of `to_csv`. This needs pandas.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> modes.to_pandas()["polarization"].tolist()
        ['TE', 'TM', 'TE']
        """
        return tables.frame(columns(self, every=True))


def _dipole(point: Any, direction: Any) -> tuple[Array, Array]:
    return np.array(checks.reals("point", point, 3)), checks.direction("direction", direction)


def _scale(block: BlockModes) -> float:
    return block.problem.resonator.wave_number_scale


@dataclass(frozen=True)
class Errors:
    """Absolute: of k, of Im k, and of k from the misfit of measured materials."""

    k: Array
    im: Array
    fit: Array


def from_blocks(
    blocks: Sequence[BlockModes],
    errors: Sequence[Errors] | None = None,
    *,
    unit: str | None = None,
    note: str = "",
) -> Modes:
    """All their modes. The blocks and their `errors` are in units of the basis radius."""
    scale = _scale(blocks[0]) if blocks else 1
    k = np.concatenate([np.empty(0, complex), *(block.k for block in blocks)]) / scale
    error = im_error = None
    fit_error = np.zeros(k.size)
    if errors is not None:
        error = np.concatenate([[], *(own.k for own in errors)]) / scale
        im_error = np.concatenate([[], *(own.im for own in errors)]) / scale
        fit_error = np.concatenate([[], *(own.fit for own in errors)]) / scale
    origin = [(i, column) for i, block in enumerate(blocks) for column in range(block.k.size)]
    places = np.array(origin, int).reshape(-1, 2)
    return _sorted(Modes(k, error, unit, note, im_error, fit_error, tuple(blocks), places))


def with_values(modes: Modes, k: Array, errors: Errors, note: str) -> Modes:
    """The same modes, with better wave numbers."""
    return _sorted(replace(modes, k=k, error=errors.k, _im_error=errors.im, note=note))


def _sorted(modes: Modes) -> Modes:
    return modes[np.lexsort((-modes.k.imag, modes.k.real))]


def selections(modes: Modes) -> list[Selection]:
    """One for each block that was solved, whether or not any of its modes is left."""
    numbers, places = modes._origin.T
    rows = [np.flatnonzero(numbers == number) for number in range(len(modes._blocks))]
    return [
        Selection(block, own, places[own]) for block, own in zip(modes._blocks, rows, strict=True)
    ]


def stored(modes: Modes) -> StoredModes:
    with memo.using(modes._tables):
        scene, blocks, origin = storing.stored_blocks(selections(modes))
    return StoredModes(
        modes.k,
        modes.error,
        modes._im_error,
        origin,
        modes.unit,
        modes.note,
        scene,
        blocks,
        modes.fit_error,
    )


def restored(record: StoredModes, blocks: Sequence[BlockModes]) -> Modes:
    return Modes(
        record.k,
        record.error,
        record.unit,
        record.note,
        record.im_error,
        record.fit_error,
        tuple(blocks),
        record.origin,
    )


def columns(modes: Modes, *, every: bool = False) -> tables.Table:
    """With units in their names; unless `every`, only with the labels that the modes have."""
    unit = f"_{modes.unit}" if modes.unit else ""
    per_unit = f"_per{unit}" if modes.unit else ""
    # Only `solve` weights its states, and only it and `extrapolate` give errors.
    extrapolation = modes.error is not None and any(not b.problem.weight for b in modes._blocks)
    table = {
        f"re_k{per_unit}": modes.k.real,
        f"im_k{per_unit}": modes.k.imag,
        f"error_k{per_unit}": modes.error,
        f"fit_error_k{per_unit}": modes.fit_error if modes.fit_error.any() else None,
        f"wavelength{unit}": modes.wavelength,
        "frequency_hz": modes.frequency if modes.unit else None,
        "q": modes.q,
        "error_q": modes.q_error,
        "l": modes.l if every or np.any(modes.l >= 0) else None,
        "m": modes.m if every or np.all(modes.m >= 0) else None,
        "parity": modes.parity if every or np.all(modes.parity) else None,
        "polarization": modes.polarization if every or any(modes.polarization) else None,
        "degeneracy": modes.degeneracy,
        "extrapolated": modes.extrapolated if extrapolation else None,
    }
    return {name: values for name, values in table.items() if values is not None}


def caption(modes: Modes) -> str:
    noun = "mode" if len(modes) == 1 else "modes"
    return f"{len(modes)} {noun}. {modes.note}".strip()
