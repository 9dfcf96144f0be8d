"""Polynomial potentials that vanish on the basis sphere: a static set beside the paper's two.

The polynomial of the degree N = l + 2n is the difference of two of Zernike's, of the degrees N and
N - 2. Its gradient is orthogonal to all vector polynomials of a lower degree. So in any uniform
crystal the stiffness joins only equal N, and a smooth source converges faster than any power of N.

With r^l, the same radial parts also make all the polynomial fields without divergence.
"""

import numpy as np

from rse_solver.basis.channels import Basis
from rse_solver.basis.states import Bessels, Family
from rse_solver.basis.symmetry import Block
from rse_solver.support.arrays import Array
from rse_solver.support.memo import shared


class _Polynomials(Bessels):
    """`zernike`'s ψ_p stand in for Bessel functions, with their degrees for `inner_k`."""

    @property
    def arguments(self) -> Array:
        return np.empty(0)

    @property
    def degree(self) -> int:
        return int(self.inner_k.max())

    def series(self, spherical: Array) -> Array:
        return (self.inner_k[:, None] == np.arange(self.l, self.degree + 1, 2)) * 1.0


@shared(8)
def _families(degree: int, top: int) -> list[Family]:
    """With ∫ (∇ψ)² = 1."""
    families = []
    for l in range(min(top, degree - 2) + 1):
        degrees = np.arange(l + 2.0, degree + 1, 2)
        families.append(Family("static", _Polynomials(l, degrees), (2 * degrees + 1) ** -0.5))
    return families


def basis(block: Block, degree: int, top: int) -> Basis:
    """Up to this degree, and to l = top."""
    return Basis(block, _families(degree, top))


@shared(8)
def _solenoidal_families(degree: int, top: int) -> list[Family]:
    """Each with about the norm 1. A TM field has a degree less than its radial part."""
    families = []
    for l in range(1, top + 1):
        degrees = np.arange(l + 0.0, degree + 2, 2)
        radial = _Polynomials(l, degrees)
        te = np.sqrt((2 * degrees + 3) / np.where(degrees == l, 1, 2))[degrees <= degree]
        tm = np.where(degrees == l, l + 1, 2 * degrees + 1) ** -0.5
        families += [Family("TE", radial, te), Family("TM", radial, tm)]
    return families


def solenoidal(block: Block, degree: int, top: int) -> Basis:
    """The fields without divergence up to this degree, and to l = top."""
    return Basis(block, _solenoidal_families(degree, top))
