"""The interior of a graded region (docs/beyond.md, "Graded regions").

With eps = mean s², Liouville's substitution w = s ψ leaves Laplace's operator:

    Δw = τ = 2 ∇s·E' + q w,    q = Δs / s.

The volume charge τ is expanded in the VC modes of an empty basis sphere. They are the
eigenfunctions of Newton's potential, so their few amplitudes give w outright. Its moments with
harmonic polynomials are taken too. They give most of that potential on the boundary, where the VC
series converges slowly.
"""

from dataclasses import dataclass

import numpy as np

from rse_solver.basis import states, static_modes, sums
from rse_solver.basis.channels import Basis
from rse_solver.basis.states import Family
from rse_solver.linalg.dense import Factors, times
from rse_solver.operators import fans, shells, transform
from rse_solver.operators.fans import Grading
from rse_solver.operators.problem import Problem
from rse_solver.operators.shells import Rule
from rse_solver.operators.statics.interiors.interior import Interior
from rse_solver.operators.statics.interiors.laplace import Laplace
from rse_solver.support.arrays import Array, total
from rse_solver.support.memo import shared

# For the VC modes, by a block's dimension. In three they cost the most, and the mesh errs more.
_SHARE_OF_CUT_OFF = {1: 1.0, 2: 1.0, 3: 0.7}
_NEGLIGIBLE = 1e-4  # the energy of a harmonic polynomial that hardly shows on the boundary
_LEAST_SQUARE = 0.02  # of s, over its least within the region, anywhere in the convex hull
_MOST_PHASE = 0.99 * np.pi  # likewise; the root has its cut there


@dataclass(frozen=True)
class _Root:
    """s, with its derivatives."""

    grading: Grading

    def at(self, points: Array) -> Array:
        square = self.grading.at(points) / self.grading.mean
        least, mean, _ = self.grading.placed.profile.values
        if np.any(
            (abs(np.angle(square)) > _MOST_PHASE)
            | (abs(square) < _LEAST_SQUARE * abs(least / mean))
        ):
            raise ValueError(
                "the Graded eps passes through zero when it is continued into the hollows of its "
                "body: describe that body as a list of convex ones"
            )
        return np.sqrt(square)

    def relative_gradient(self, points: Array) -> Array:
        """∇s / s."""
        return self.grading.gradient(points) / (2 * self.grading.at(points)[:, None])

    def q(self, points: Array) -> Array:
        curvature = self.grading.laplacian(points) / (2 * self.grading.at(points))
        return curvature - np.sum(self.relative_gradient(points) ** 2, axis=1)


@shared(16)
def _rules(root: _Root, kmax: float, top: int) -> tuple[Rule, Rule]:
    """For 2 (s - 1), and for q."""
    regions = shells.region_rules(root.grading.scene, kmax, top, 0)
    excess = fans.rule(root.grading, lambda points: 2 * root.at(points) - 2, regions)
    return excess, fans.rule(root.grading, root.q, regions)


@shared(8)
def _families(cut: float, degrees: range) -> list[Family]:
    """The VC modes, after the harmonic polynomial of each l."""
    found = static_modes.eigenvalues("vc", 1, cut, degrees)
    return [states.static(l, 1, np.append(0, eigenvalues)) for l, eigenvalues in found.items()]


class GradedInterior(Interior[Array]):
    """Its table of a basis is ∫ 2 ∇s·E times the potential of each mode: (modes, functions)."""

    def __init__(
        self, problem: Problem, limits: tuple[float, int], plain: Laplace, grading: Grading
    ) -> None:
        super().__init__(plain)
        self._mean = grading.mean
        self._root = _Root(grading)
        self._s = self._root.at(plain.points)
        self._excess, q = _rules(self._root, *limits)
        cut = _SHARE_OF_CUT_OFF[problem.block.dimension] * problem.kmax
        l = problem.block.l
        degrees = range(l, l + 1) if l else range(min(limits[1], int(cut)) + 1)
        self._modes = Basis(problem.block, _families(cut, degrees))
        identity = np.eye(self._modes.size)
        potentials = self._modes.potentials()
        self._q = transform.matrix(q, potentials, potentials)

        self._on_nodes = plain.potentials(self._modes)
        self._is_vc = self._modes.inner_k > 0
        newton, self._layers = self._on_boundary()
        # From φ to the modes of w without any τ, and from those of τ to those of w with φ = 0.
        self._harmonic = self._layers.T * plain.area * self._s
        self._green = identity * self._is_vc - (newton.T * plain.area) @ self._layers
        self._screened = Factors(identity + self._q @ self._green)

        # From the modes of τ to the flux that it drives.
        self._outflow = self._s[:, None] * self._layers
        slope = np.sum(self._root.relative_gradient(plain.points) * plain.normals, axis=1)
        stiffness = (np.outer(self._s, self._s) - 1) * plain.flux - np.diag(self._s**2 * slope)
        stiffness += self._outflow @ self._screened.solve(self._q @ self._harmonic)
        self.stiffness = self._mean * stiffness

    def _on_boundary(self) -> tuple[Array, Array]:
        """From the modes of τ to its Newton potential, and to the single layer that equals that."""
        newton = self._on_nodes.T.copy()
        layers = self.plain.single_layer.solve(newton)
        polynomials = ~self._is_vc
        moments = (layers[:, polynomials].T * self.plain.area) @ newton  # as each mode gives them
        gram = moments[:, polynomials] + _NEGLIGIBLE * np.eye(len(moments))
        lacking = np.eye(polynomials.size)[polynomials] - moments * self._is_vc
        combinations = np.diag(self._is_vc * 1.0)
        combinations[polynomials] = np.linalg.solve(gram, lacking)
        return newton @ combinations, layers @ combinations

    def _tabulate(self, basis: Basis, normal: Array) -> tuple[Array, Array]:
        """The sources by parts, as E has no divergence."""
        volume = transform.matrix(self._excess, self._modes, basis)
        surface = (self._on_nodes * self.plain.area * 2 * (self._s - 1)) @ normal.T
        sources = volume + surface
        driven = self._outflow @ self._screened.solve(sources)
        return sources, self._mean * (normal * (self._s**2 - 1) - driven.T)

    def _sources(self, bases: list[Basis], x: Array) -> Array:
        return total(times(own, rows) for own, rows in self._each(bases, x))

    def direct(self, bases: list[Basis], x: Array) -> Array:
        w = -self._mean * self._green @ self._screened.solve(self._sources(bases, x))
        return np.vstack([times(own.T, w) for own, _ in self._each(bases, x)])

    def gradient(self, bases: list[Basis], x: Array, potential: Array, points: Array) -> Array:
        """w enters only beside ∇s, so its series in the modes will do there."""
        harmonic = self._harmonic @ potential
        tau = self._screened.solve(self._sources(bases, x) + self._q @ harmonic)
        w = sums.potential(self._modes, harmonic - self._green @ tau, points)
        tau[~self._is_vc] = 0  # the boundary gives that part
        on_boundary = self._s[:, None] * potential + self._on_nodes.T @ tau
        slope = self.plain.gradient(on_boundary, points) + sums.field(self._modes, tau, points)
        slope -= w[..., None] * self._root.relative_gradient(points)
        return slope / self._root.at(points)[:, None]
