"""Polynomial potentials that vanish on the basis sphere: a static set beside the paper's two.

The polynomial of the degree N = l + 2n is the difference of two of Zernike's, of the degrees N and
N - 2. Its gradient is orthogonal to all vector polynomials of a lower degree. So in any uniform
crystal the stiffness joins only equal N, and a smooth source converges faster than any power of N.

With r^l, the same radial parts also make all the polynomial fields without divergence.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import eval_jacobi

from rse.basis.channels import Basis
from rse.basis.states import Bessels, Family
from rse.basis.symmetry import Block
from rse.linalg.quadrature import gauss
from rse.support.arrays import Array
from rse.support.memo import shared


@dataclass(frozen=True, eq=False)
class _Polynomials(Bessels):
    """They stand in for Bessel functions, with their degrees for `inner_k`."""

    highest: int  # of all families, which so share their nodes

    @cached_property
    def nodes(self) -> Array:
        return gauss(self.highest + 1)[0]

    def _evaluate(self, r: Array) -> Array:
        l = self.l
        degrees = self.inner_k[:, None].astype(int)
        n = np.maximum((degrees - l) // 2 - 1, 0)
        x = 2 * r * r - 1
        rise = (2 * n + l + 2.5) * r**l
        value = rise / (n + 1) * (r * r - 1) * eval_jacobi(n, 1, l + 0.5, x)
        slope = l / r * value + 2 * rise * r * eval_jacobi(n, 0, l + 1.5, x)
        lowest = np.array([r**l, l * r ** (l - 1.0)])[:, None]
        return np.where(degrees == l, lowest, [value, slope])


@shared(8)
def _families(degree: int, top: int) -> list[Family]:
    """With ∫ (∇ψ)² = 1."""
    families = []
    for l in range(min(top, degree - 2) + 1):
        degrees = np.arange(l + 2.0, degree + 1, 2)
        families.append(
            Family("static", _Polynomials(l, degrees, degree), (2 * degrees + 1) ** -0.5)
        )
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
        radial = _Polynomials(l, degrees, degree + 1)
        te = np.sqrt((2 * degrees + 3) / np.where(degrees == l, 1, 2))[degrees <= degree]
        tm = np.where(degrees == l, l + 1, 2 * degrees + 1) ** -0.5
        families += [Family("TE", radial, te), Family("TM", radial, tm)]
    return families


def solenoidal(block: Block, degree: int, top: int) -> Basis:
    """The fields without divergence up to this degree, and to l = top."""
    return Basis(block, _solenoidal_families(degree, top))
