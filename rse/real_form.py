"""A change of basis that makes every matrix of a lossless body real.

A resonant state E at k has the mirror image E* at -k*. The functions √2 Re E and √2 Im E take their
places, which halves the memory and saves three quarters of the arithmetic. The eigenvalues do not
change, so this module can be skipped on a first reading (docs/theory.md, "Real functions").
"""

import numpy as np

from rse._checks import Array
from rse.basis_functions import BasisFunctions
from rse.sphere import ResonantStates


def weights(functions: BasisFunctions) -> Array:
    """Return the factors w for which the real functions are Re(w E)."""
    if not isinstance(functions, ResonantStates):
        return np.ones(len(functions))
    return np.where(functions.k.real, np.sqrt(2), 1) * np.where(unit_matrix(functions) > 0, 1, 1j)


def field(functions: BasisFunctions, r: Array) -> Array:
    """Return the real functions at these radii, in the form of `BasisFunctions.field`."""
    return (weights(functions)[:, None] * functions.field(r)).real


def unit_matrix(states: ResonantStates) -> Array:
    """Return the diagonal that the unit matrix of Eq. (B1) becomes: +1 for Re E, and -1 for Im E.

    A state with an imaginary k is its own mirror image, and its field is either real or imaginary.
    """
    signs = np.sign(states.k.real)
    squares = states[signs == 0].field(np.ones(1)) ** 2
    signs[signs == 0] = np.sign(squares.real.sum(axis=(0, 2)))
    return signs


def divided_by_k(states: ResonantStates, columns: Array) -> Array:
    """Return the columns times the matrix i / k, which has a real 2 × 2 block for each pair."""
    partners = np.arange(len(states)) + np.sign(states.k.real).astype(int)
    factor = (unit_matrix(states) * 1j / states.k)[:, None]
    return factor.real * columns - factor.imag * columns[partners]
