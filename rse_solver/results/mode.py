"""One mode, with plain numbers as its attributes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from rse_solver.results import summaries
from rse_solver.support import checks
from rse_solver.support.arrays import Array

if TYPE_CHECKING:  # Matplotlib takes half a second to import
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Mode:
    """One resonance, as `Modes.item` and `Modes.items` return it.

    Its attributes are those of `Modes` as plain numbers, and its methods are those of `Modes`
    without the leading axis for the modes.

    Examples
    --------
    >>> mode = rse.solve(rse.Sphere(radius=100, eps=16), wavelength=(800, 900), unit="nm").item(0)
    >>> f"{mode.wavelength:.0f} nm, {mode.energy:.3f} eV, Q = {mode.q:.1f}"
    '834 nm, 1.487 eV, Q = 15.7'
    """

    _row: Any  # `Modes` with this mode alone; that module imports this one

    def __repr__(self) -> str:
        place = f"wavelength {summaries.span(self._row.wavelength, self.unit)}"
        labels = {
            f"l = {self.l}": self.l >= 0,
            f"m = {self.m}": self.m >= 0 > self.l,
            f"parity {self.parity:+d}": self.parity != 0 and self.l < 0,
            self.polarization: self.polarization != "",
        }
        parts = [f"Mode at {place} (k = {self.k:.6g})", f"Q = {self.q:.4g}"]
        summary = ", ".join(parts + [label for label, known in labels.items() if known])
        if self.error is not None and self.k:
            summary += f"; relative error {summaries.two_digits(self.error / abs(self.k))}"
        return f"{summary}. {summaries.surroundings(self._row._resonator)}"

    def _scalar(self, name: str) -> Any:
        column = getattr(self._row, name)
        return None if column is None else column.item()

    @property
    def k(self) -> complex:
        """The complex vacuum wave number, in the inverse of the body's unit of length."""
        return self._scalar("k")

    @property
    def error(self) -> float | None:
        """The estimated absolute error of k; None for a single basis."""
        return self._scalar("error")

    @property
    def fit_error(self) -> float:
        """The uncertainty of k that results from the fit to measured materials."""
        return self._scalar("fit_error")

    @property
    def q(self) -> float:
        """The quality factor, Re k / (-2 Im k)."""
        return self._scalar("q")

    @property
    def q_error(self) -> float | None:
        """The estimated absolute error of Q, including that of any fit; None for one basis."""
        return self._scalar("q_error")

    @property
    def wavelength(self) -> float:
        """The vacuum wavelength, in the body's unit of length."""
        return self._scalar("wavelength")

    @property
    def wavelength_error(self) -> float | None:
        """The estimated absolute error of the wavelength; None for a single basis."""
        return self._scalar("wavelength_error")

    @property
    def linewidth(self) -> float:
        """The full width at half maximum, as a wavelength."""
        return self._scalar("linewidth")

    @property
    def frequency(self) -> float:
        """The frequency in Hz. It needs `unit`."""
        return self._scalar("frequency")

    @property
    def energy(self) -> float:
        """The photon energy in eV. It needs `unit`."""
        return self._scalar("energy")

    @property
    def l(self) -> int:
        """The angular momentum, or -1 unless the body is made of concentric spheres."""
        return self._scalar("l")

    @property
    def m(self) -> int:
        """The azimuthal number, or -1 if the body has no rotational symmetry."""
        return self._scalar("m")

    @property
    def parity(self) -> int:
        """+1 or -1 if the field is even or odd under the body's z -> -z; 0 without that mirror."""
        return self._scalar("parity")

    @property
    def polarization(self) -> str:
        """The polarization "TE" or "TM", on a sphere and at m = 0; otherwise ""."""
        return self._scalar("polarization")

    @property
    def degeneracy(self) -> int:
        """The number of members of the multiplet: 2 for ±m, and 2l + 1 on a sphere."""
        return self._scalar("degeneracy")

    @property
    def extrapolated(self) -> bool:
        """Whether `extrapolate` took this mode to an infinite basis."""
        return self._scalar("extrapolated")

    @property
    def unit(self) -> str | None:
        """The unit of length, if one was given."""
        return self._row.unit

    @property
    def note(self) -> str:
        """The note of the result that this mode came from."""
        return self._row.note

    def amplitudes(self) -> tuple[Array, Array]:
        """Return the mode's amplitudes in its basis, as `Modes.amplitudes` does.

        Returns
        -------
        resonant, static : ndarray

        Examples
        --------
        >>> basis = rse.expand(rse.Sphere(radius=1, eps=9), 64, basis_eps=4, l=5, polarization="TM")
        >>> [part.size for part in basis.item(3).amplitudes()]
        [40, 124]
        """
        return self._row.amplitudes(0)

    def field(self, points: Any, member: int = 0) -> Array:
        """Return the normalised electric field.

        Parameters
        ----------
        points, member
            As for `Modes.field`.

        Returns
        -------
        ndarray of complex, of the shape of `points`

        Examples
        --------
        >>> mode.field([(0.5, 0, 0), (0, 0, 2)]).shape
        (2, 3)
        """
        places = checks.points("points", points)
        return self._row.field(places, member).reshape(places.shape)

    def far_field(self, directions: Any, member: int = 0) -> Array:
        """Return the amplitude f of the far field f exp(inkr) / r.

        Parameters
        ----------
        directions, member
            As for `Modes.far_field`.

        Returns
        -------
        ndarray of complex, of the shape of `directions`

        Examples
        --------
        >>> mode.far_field("-x").shape
        (3,)
        """
        shape = checks.directions("directions", directions).shape
        return self._row.far_field(directions, member).reshape(shape)

    def up_and_down(self) -> Array:
        """Return the shares of the radiated power that go upwards and downwards.

        Returns
        -------
        ndarray, shape (2,)

        Examples
        --------
        >>> mode.up_and_down().round(2)
        array([0.5, 0.5])
        """
        return self._row.up_and_down()[0]

    def multipoles(self) -> Array:
        """Return the share of each multipole in the radiated power, as `Modes.multipoles` does.

        Returns
        -------
        ndarray, shape (degrees, 2)
            [l - 1, 0] is the electric multipole l, and [l - 1, 1] the magnetic.

        Examples
        --------
        >>> mode.multipoles()[0]  # a magnetic dipole
        array([0., 1.])
        """
        return self._row.multipoles()[0]

    def mode_volume(self, point: Any, direction: Any) -> complex:
        """Return the complex mode volume, in the cube of the unit of length.

        Parameters
        ----------
        point, direction
            As for `Modes.mode_volume`.

        Returns
        -------
        complex

        Examples
        --------
        >>> round(mode.mode_volume((0.5, 0, 0), "y").real, 1)
        2.9
        """
        return self._row.mode_volume(point, direction).item()

    def purcell(
        self,
        point: Any,
        direction: Any,
        k: Any = None,
        *,
        wavelength: Any = None,
        frequency: Any = None,
        energy: Any = None,
    ) -> Any:
        """Return this mode's share in a dipole's Purcell factor.

        The share approximates the dipole's decay rate only where this mode dominates.
        `Modes.purcell` says what it leaves out, and when it warns.

        Parameters
        ----------
        point, direction, k, wavelength, frequency, energy
            As for `Modes.purcell`. By default the dipole is tuned to the centre of the line.

        Returns
        -------
        float, or ndarray of the shape of the values

        Examples
        --------
        >>> round(mode.purcell((0.5, 0, 0), "y"))
        15
        """
        place = {"k": k, "wavelength": wavelength, "frequency": frequency, "energy": energy}
        if all(value is None for value in place.values()):
            place["k"] = self.k.real
        share = self._row.purcell(point, direction, **place)
        return share if np.ndim(share) else float(share)

    def plot_field(
        self,
        *,
        plane: str = "xz",
        offset: float = 0,
        component: str = "abs",
        member: int = 0,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the field in a plane with the body's outline, and return the axes.

        Parameters
        ----------
        plane, offset, component, member, ax
            As for `Modes.plot_field`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> mode.plot_field(plane="xy").get_ylabel()
        '$y$'
        """
        return self._row.plot_field(
            plane=plane, offset=offset, component=component, member=member, ax=ax
        )

    def plot_far_field(self, *, member: int = 0, ax: "Axes | None" = None) -> "Axes":
        """Draw the radiated power in the coordinate planes, and return the axes.

        Parameters
        ----------
        member, ax
            As for `Modes.plot_far_field`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> len(mode.plot_far_field().lines)
        3
        """
        return self._row.plot_far_field(member=member, ax=ax)
