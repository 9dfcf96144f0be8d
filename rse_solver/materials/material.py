"""What all dispersive materials share. Inside the package, the variable is the energy in eV."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np

from rse_solver.support import canvas, checks, units
from rse_solver.support.arrays import Array

if TYPE_CHECKING:  # Matplotlib takes half a second to import
    from matplotlib.axes import Axes

_CURVE_POINTS = 600
_MOST_DECADES = 1.3  # of wavelength, on a linear axis
_BRIGHT = 100  # an eps beyond this would flatten the rest of a linear plot


class Material(ABC):
    """A permittivity that depends on the frequency. Any body takes one as its `eps`.

    `Dispersive`, `material` and `read_material` make them.

    Attributes
    ----------
    reference : str
        The source to cite, if there is one.

    Examples
    --------
    >>> "Christy" in gold.reference
    True
    """

    reference: str

    @abstractmethod
    def _at(self, energy: Array) -> Array:
        """eps at these photon energies. Only a model takes complex ones."""

    @property
    @abstractmethod
    def _lossless(self) -> bool: ...

    @abstractmethod
    def _span(self) -> tuple[float, float]:
        """The energies that a picture shows by default."""

    def eps(
        self,
        *,
        k: Any = None,
        wavelength: Any = None,
        frequency: Any = None,
        energy: Any = None,
        unit: str | None = None,
    ) -> Any:
        """The permittivity. Time runs as exp(-iωt), so loss is Im eps > 0.

        Parameters
        ----------
        k, wavelength, frequency, energy : float or array_like
            Give exactly one: vacuum wave numbers, vacuum wavelengths, frequencies in Hz, or
            photon energies in eV.
            A `Dispersive` model also takes the complex k of a mode.
        unit : {"pm", "nm", "um", "mm", "cm", "m"}, optional
            The unit of length, which k and wavelength need.

        Returns
        -------
        complex, or ndarray of complex

        Raises
        ------
        ValueError
            Outside the range of measured data.

        Examples
        --------
        >>> gold.eps(wavelength=[616.8, 756], unit="nm").round(2)
        array([-10.66+1.37j, -20.61+1.27j])
        """
        name, given = units.only_one(k=k, wavelength=wavelength, frequency=frequency, energy=energy)
        unit = units.length_unit(unit) or ("m" if name in ("frequency", "energy") else None)
        scale = units.electronvolts_per_wave_number(unit)
        if name == "k" and np.iscomplexobj(given):
            wave_numbers = checks.complexes(name, given)
        else:
            wave_numbers = units.wave_numbers(name, checks.positives(name, given), unit)
        return np.asarray(self._at(scale * wave_numbers), complex)[()]

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        wavelength: tuple[float, float] | None = None,
        unit: str = "nm",
    ) -> "Axes":
        """Draw eps against the wavelength: measured data as dots, and their fit as lines.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        wavelength : (float, float), optional
            The range. The fit is the one that `solve` uses for this range.
        unit : str, default "nm"

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> gold.plot(wavelength=(500, 900)).get_xlabel()
        'wavelength (nm)'
        """
        length = units.length_unit(unit)
        per_energy = 2 * np.pi * units.electronvolts_per_wave_number(length)
        low, high = self._span()
        if wavelength is not None:
            ends = np.array(checks.interval("wavelength", wavelength))
            high, low = per_energy / checks.positives("wavelength", ends)
        energy = np.geomspace(low, high, _CURVE_POINTS)
        model, dots = self._picture(energy)

        axes = canvas.axes(ax)
        curve = model._at(energy)
        for part, name in ((np.real, "Re"), (np.imag, "Im")):
            label = rf"{name} $\varepsilon$"
            (line,) = axes.plot(per_energy / energy, part(curve), label=label + model._legend)
            if dots.size:
                look = {"color": line.get_color(), "label": f"{label}, data", "markersize": 3}
                axes.plot(per_energy / dots, part(self._at(dots)), "o", **look)
        axes.set(xlabel=canvas.label("wavelength", length), ylabel=r"$\varepsilon$")
        if np.log10(high / low) > _MOST_DECADES:
            axes.set_xscale("log")
        if abs(curve).max() > _BRIGHT:
            axes.set_yscale("symlog")
        axes.legend()
        return axes

    _legend = ""

    def _picture(self, energy: Array) -> tuple["Material", Array]:
        """The model to draw over these energies, and those of them at which there are data."""
        return self, np.empty(0)
