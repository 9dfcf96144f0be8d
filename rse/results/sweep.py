"""The result of `sweep`: modes at each value of a parameter, joined into branches."""

from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from rse.files import store, tables
from rse.files.schema import StoredSweep
from rse.plotting import spectra
from rse.results import modes as mode_tables
from rse.results.modes import Modes
from rse.support.arrays import Array

if TYPE_CHECKING:  # Matplotlib takes half a second to import
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """Modes along a parameter, as `sweep` returns them.

    Its arrays are those of `Modes`, with the shape (values, branches). They are masked where a
    branch lies outside the range, or below `min_q`.

    Attributes
    ----------
    parameter : str
    values : ndarray
    modes : tuple of Modes
        One for each value.

    Examples
    --------
    >>> sizes = rse.sweep(rse.Sphere(radius=1, eps=16), "radius", [1, 1.1], k=(0.6, 0.8))
    >>> sizes
    Sweep of radius: 2 values, 1 branches
    """

    parameter: str
    values: Array
    modes: tuple[Modes, ...]
    _rows: Array  # each branch's row in each Modes, or -1

    def __repr__(self) -> str:
        values, branches = self._rows.shape
        return f"Sweep of {self.parameter}: {values} values, {branches} branches"

    def _by_branch(self, name: str) -> np.ma.MaskedArray:
        pairs = zip(self.modes, self._rows, strict=True)
        table = [np.append(getattr(modes, name), 0)[rows] for modes, rows in pairs]
        return np.ma.array(table, mask=self._rows < 0)

    @property
    def k(self) -> np.ma.MaskedArray:
        """The complex wave numbers."""
        return self._by_branch("k")

    @property
    def error(self) -> np.ma.MaskedArray:
        """Their estimated absolute errors."""
        return self._by_branch("error")

    @property
    def q(self) -> np.ma.MaskedArray:
        """The quality factors."""
        return self._by_branch("q")

    @property
    def wavelength(self) -> np.ma.MaskedArray:
        """In vacuum."""
        return self._by_branch("wavelength")

    @property
    def m(self) -> np.ma.MaskedArray:
        """The azimuthal numbers."""
        return self._by_branch("m")

    @property
    def parity(self) -> np.ma.MaskedArray:
        """Under z -> -z."""
        return self._by_branch("parity")

    @property
    def polarization(self) -> np.ma.MaskedArray:
        """On a sphere and at m = 0, "TE" or "TM"."""
        return self._by_branch("polarization")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the branches against the parameter, coloured by Q.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> sizes.plot().get_xlabel()
        'radius'
        """
        name, values = max(self._coordinates().items(), key=lambda item: np.ptp(item[1]))
        unit = self.modes[0].unit
        place = self.wavelength if unit else self.k.real
        return spectra.branches(values, place, self.q, name=name, unit=unit, ax=ax)

    def _coordinates(self) -> tables.Table:
        """The values, as real columns."""
        columns = {self.parameter: self.values}
        if self.values.ndim > 1:
            flat = self.values.reshape(len(self.values), -1).T
            columns = {f"{self.parameter}_{i}": column for i, column in enumerate(flat)}
        real: tables.Table = {}
        for name, column in columns.items():
            if column.imag.any():
                real |= {f"re_{name}": column.real, f"im_{name}": column.imag}
            else:
                real[name] = column.real
        return real

    def _table(self) -> tables.Table:
        point, branch = np.nonzero(self._rows >= 0)
        parts = [
            mode_tables.columns(modes[rows[rows >= 0]], every=True)
            for modes, rows in zip(self.modes, self._rows, strict=True)
        ]
        table = {"branch": branch}
        table |= {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        swept = {
            f"{name}_swept" if name in table else name: values[point]
            for name, values in self._coordinates().items()
        }
        return swept | table

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write a row for each mode at each value.

        Parameters
        ----------
        path : str or path

        Examples
        --------
        >>> sizes.to_csv("sizes.csv")
        """
        tables.write_csv(self._table(), path)

    def to_pandas(self) -> Any:
        """The table of `to_csv`. This needs pandas.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> sizes.to_pandas()["radius"].tolist()
        [1.0, 1.1]
        """
        return tables.frame(self._table())

    def save(self, path: str | PathLike[str]) -> None:
        """Write an HDF5 file, from which `rse.load` restores everything, fields too.

        Parameters
        ----------
        path : str or path

        Examples
        --------
        >>> sizes.save("sizes.h5")
        >>> rse.load("sizes.h5").values
        array([1. , 1.1])
        """
        points = tuple(map(mode_tables.stored, self.modes))
        store.save_sweep(StoredSweep(self.parameter, self.values, self._rows, points), path)
