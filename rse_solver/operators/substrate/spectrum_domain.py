"""The interpolation of a substrate's reflection between the real wave numbers of a spectrum.

Measured data are not smooth, and a stack may have sharp resonances. So the empirical interpolation
method is used, which needs no smoothness, and works for a range of any width.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rse_solver.linalg import empirical_interpolation
from rse_solver.model.resonator import Resonator
from rse_solver.operators.substrate import sommerfeld_path
from rse_solver.operators.substrate.frequency_samples import (
    DEPTH_FACTORS,
    SCANNED_FREQUENCIES,
    FrequencySamples,
    InterpolationBasis,
)
from rse_solver.support.arrays import Array
from rse_solver.support.memo import shared


@dataclass(frozen=True)
class SpectrumDomain:
    """The ascending real wave numbers of a spectrum, as a `FrequencyDomain`."""

    samples: FrequencySamples

    @cached_property
    def _features(self) -> Array:
        """Orthonormal combinations of the features, the most important first."""
        return empirical_interpolation.principal_features(self.samples.features())

    @cached_property
    def characteristic_k(self) -> Array:
        """The wave numbers at which the reflection differs most, as at the stack's resonances."""
        return self.samples.k[empirical_interpolation.pivot_rows(self._features)]

    def interpolate(
        self, function: Callable[[complex], Array], tol: float
    ) -> tuple[InterpolationBasis, Array]:
        """Return functions that are tabulated at the wave numbers, and their coefficients."""
        return empirical_interpolation.interpolate(function, self.samples.k, self._features, tol)


@shared(2)
def spectrum_domain(resonator: Resonator, real_k: tuple[float, ...]) -> SpectrumDomain:
    """Return the domain of a spectrum with these ascending wave numbers.

    Raises a ValueError if every Sommerfeld path encloses a backward wave.
    """
    k = np.array(real_k)
    rows = np.unique(np.linspace(0, k.size - 1, SCANNED_FREQUENCIES, dtype=int))
    scanned = resonator.stack(k[rows])
    plasmons = sommerfeld_path.find_plasmons(scanned, resonator.scene.substrate_gap)
    for depth_factor in DEPTH_FACTORS:
        samples = FrequencySamples.with_path(resonator, k, plasmons, depth_factor)
        if not samples.corners.encloses_backward_wave(scanned).any():
            return SpectrumDomain(samples)
    raise ValueError(
        "the substrate has a backward surface wave with almost no loss in this range, which "
        "cannot be integrated: give its metals more loss, or change the range"
    )
