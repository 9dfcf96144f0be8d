"""A table of resonances, each of which knows the basis that it came from.

The functions after the class are for the rest of the package, and are not public.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from rse_solver.files import store, tables
from rse_solver.files.schema import StoredModes
from rse_solver.plotting import fields as field_plots
from rse_solver.plotting import spectra
from rse_solver.results import lookup, observables, partial_sum, storing, summaries
from rse_solver.results.block import BlockModes, Selection
from rse_solver.results.fields import Fields
from rse_solver.results.mode import Mode
from rse_solver.results.resonances import Resonances, columns
from rse_solver.support import checks, memo, units
from rse_solver.support.arrays import Array

if TYPE_CHECKING:  # Matplotlib takes half a second to import
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Modes(Resonances):
    """Resonances, sorted by Re k, as `solve`, `expand` and `extrapolate` return them.

    It has a length, takes an index, a slice or a mask (which give `Modes` again), and prints as a
    table. Every array has one entry for each mode, also in `modes[0]`; `modes.item(0)` gives one
    `Mode`, whose attributes are plain numbers. Time runs as exp(-iωt), so Im k < 0.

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

    def __getitem__(self, index: Any) -> "Modes":
        rows = np.arange(len(self))[index].ravel()
        names = "k", "error", "_im_error", "_fit_error", "_origin"
        arrays = {name: getattr(self, name) for name in names}
        return replace(self, **{name: a[rows] for name, a in arrays.items() if a is not None})

    def __iter__(self) -> Iterator["Modes"]:
        return (self[i] for i in range(len(self)))

    def item(self, index: int | None = None) -> Mode:
        """Return one mode, whose attributes are plain numbers.

        Parameters
        ----------
        index : int, optional
            The mode's row. It may be left out if there is exactly one mode, as after `nearest`.

        Returns
        -------
        Mode

        Examples
        --------
        >>> f"{modes.item(0).q:.1f}"
        '15.7'
        >>> modes.nearest(1.1).item().l
        2
        """
        if not len(self):
            raise IndexError(f"there is no mode to choose from. {self.note}".strip())
        if index is None and len(self) > 1:
            raise ValueError(f"there are {len(self)} modes: give an index, as in item(0)")
        return Mode(self[checks.row(0 if index is None else index, len(self), "modes")])

    def items(self) -> list[Mode]:
        """Return each mode in turn, as `item` does.

        Returns
        -------
        list of Mode

        Examples
        --------
        >>> [f"{mode.polarization}{mode.l}" for mode in modes.items()]
        ['TE1', 'TM1', 'TE2']
        """
        return [Mode(row) for row in self]

    def nearest(
        self, k: Any = None, *, wavelength: Any = None, frequency: Any = None, energy: Any = None
    ) -> "Modes":
        """Return the mode that is closest to each of these places in the spectrum.

        Parameters
        ----------
        k, wavelength, frequency, energy : float or array_like
            Give exactly one: vacuum wave numbers or wavelengths in the body's unit of length,
            frequencies in Hz, or photon energies in eV. Each is compared with the attribute of
            the same name, so k may be complex, and its distance includes Im k.

        Returns
        -------
        Modes
            One mode for each value, in that order.

        Warns
        -----
        UserWarning
            If a value is far from every mode, as when a wavelength is given in place of k.

        Examples
        --------
        >>> modes.nearest(1.1).k.round(4)
        array([1.0957-0.0068j])
        >>> modes.nearest(wavelength=[8, 6]).wavelength.round(2)
        array([8.34, 5.97])
        """
        name, given = units.only_one(k=k, wavelength=wavelength, frequency=frequency, energy=energy)
        if not len(self):
            raise ValueError(f"there is no mode to choose from. {self.note}".strip())
        return self[lookup.nearest(self, "mode", name, given)]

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
        directions : array_like, shape (..., 3), or an axis such as "-z"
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
        direction : sequence of 3 floats, or an axis such as "x" or "-z"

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

    def purcell(
        self,
        point: Any,
        direction: Any,
        k: Any = None,
        *,
        wavelength: Any = None,
        frequency: Any = None,
        energy: Any = None,
    ) -> Array:
        """Return the share of the listed modes in a dipole's Purcell factor.

        This is a partial sum, and not the dipole's decay rate. It leaves out all modes that are
        not in this table, and so emission into free space and quenching by an absorbing body. It
        approximates the rate only on the line of a mode that dominates, where it is far above 1.
        Elsewhere it can even be negative.

        Parameters
        ----------
        point : sequence of 3 floats
        direction : sequence of 3 floats, or an axis such as "x" or "-z"
        k, wavelength, frequency, energy : float or array_like
            The dipole's place in the spectrum. Give exactly one: vacuum wave numbers or wavelengths
            in the body's unit of length, frequencies in Hz, or photon energies in eV.

        Returns
        -------
        ndarray, of the shape of those values
            Relative to the rate of the same dipole in the bare medium.

        Warns
        -----
        UserWarning
            If the result is evidently not the rate: a value lies far from the lines of the modes,
            the share is negative or below 2, the body holds a metal, or an absorbing surface is
            close. In a curve of 20 values or more, the low parts between the peaks and the tails
            of a single line cause no warning.

        Examples
        --------
        >>> modes[0].purcell((0.5, 0, 0), "y", wavelength=[8.335]).round()
        array([15.])
        """
        name, given = units.only_one(k=k, wavelength=wavelength, frequency=frequency, energy=energy)
        values = checks.positives(name, given)
        k = units.wave_numbers(name, values, self.unit)
        place, axis = _dipole(point, direction)
        with memo.using(self._tables):
            share = observables.purcell(self._occupied(), self.k, place, axis, k)
        if message := partial_sum.not_a_rate(self, place, name, values.ravel(), np.ravel(share)):
            summaries.warn(message)
        return share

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
    scale = blocks[0].problem.resonator.wave_number_scale if blocks else 1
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
