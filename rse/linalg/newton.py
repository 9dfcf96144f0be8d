"""A polynomial for an analytic matrix function, in Newton's form on Leja's points."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rse.support.arrays import Array

_CONFIRMED = 2  # negligible terms in a row end the series; one may be small by chance


@dataclass(frozen=True)
class Powers:
    """Each is the one before times (z - node) / scale, so that it is at most 1 in the region."""

    nodes: Array
    scales: Array

    def __call__(self, z: Array) -> tuple[Array, Array]:
        """Their values and their derivatives: shape (points, powers) each."""
        values = np.ones((z.size, self.nodes.size), complex)
        slopes = np.zeros_like(values)
        for j in range(1, self.nodes.size):
            factor = (z - self.nodes[j - 1]) / self.scales[j]
            values[:, j] = values[:, j - 1] * factor
            slopes[:, j] = slopes[:, j - 1] * factor + values[:, j - 1] / self.scales[j]
        return values, slopes


def interpolate(
    function: Callable[[complex], Array], border: Array, tol: float, most: int
) -> tuple[Powers, Array]:
    """Within the region with these points on its border: the powers, and the matrix of each."""
    nodes: list[complex] = []
    scales = []
    terms: list[Array] = []
    powers = [np.ones(border.size, complex)]
    while len(terms) < _CONFIRMED or abs(np.array(terms[-_CONFIRMED:])).max(initial=0) > tol:
        if len(terms) == most:
            raise ArithmeticError(f"no polynomial of the degree {most} is within {tol:g}")
        index = abs(powers[-1]).argmax()
        scales.append(powers[-1][index])
        powers[-1] /= scales[-1]
        nodes.append(border[index])
        known = sum(power[index] * term for power, term in zip(powers, terms, strict=False))
        terms.append(function(nodes[-1]) - known)
        powers.append(powers[-1] * (border - nodes[-1]))
    count = len(terms) - _CONFIRMED
    return Powers(np.array(nodes[:count]), np.array(scales[:count])), np.array(terms)[:count]
