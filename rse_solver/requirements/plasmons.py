"""The resolution that the plasmons in a search region require, estimated from electrostatics.

A quasi-static plasmon is a pattern of surface charge that sustains itself. It occurs at one value
of λ = (eps + eps') / (eps - eps'), and plasmons accumulate at λ = 0. At a given eps, the *feedback*
of a pattern is the factor by which it induces itself. This equals |λ| of the pattern's plasmon
divided by |λ| at the given eps. So at the point of the search region that has the smallest |λ|,
the patterns with a feedback of at least 1 include all the plasmons of the search region.
"""

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rse_solver.basis.symmetry import Labels
from rse_solver.linalg.dense import linear_combination
from rse_solver.operators.problem import Problem
from rse_solver.operators.statics import boundary_factory
from rse_solver.operators.statics.boundary_equations import Boundary
from rse_solver.operators.substrate import resolution as substrate_resolution
from rse_solver.operators.substrate.images import ImageSeries
from rse_solver.requirements import accumulation
from rse_solver.requirements.search_regions import SearchRegion
from rse_solver.support.arrays import Array

# A slender body has many plasmons far from λ = 0. Its accumulation region is widened until a block
# has at most this many plasmons outside it. The key is the dimension of the block.
_MAX_PLASMONS_PER_BLOCK = {1: 10, 2: 8, 3: 5}
# The accumulation region is never widened beyond this |λ|.
_MAX_LAMBDA_MARGIN = 0.2
# Without rotational symmetry the mesh is coarser, so the accumulation region extends at least to
# this |λ|.
_MIN_LAMBDA_MARGIN_IN_3D = 0.1

# The mesh of a body of revolution starts at this kmax. It is refined in steps until the next finer
# mesh gives the same plasmons, or would have too many nodes.
_FIRST_MESH_KMAX = 10.0
_MESH_REFINEMENT_FACTOR = 1.4
_MESH_TOLERANCE = 0.01  # Two meshes agree if each plasmon's λ has this relative difference or less.
_MAX_MESH_NODES = 700
# Here only image charges represent a substrate, so they are fitted down to this low wave number.
_LOWEST_IMAGE_Q = 1.0
# Without rotational symmetry, comparing meshes would be too slow. The kmax of the mesh is then this
# multiple of the wave number of the finest plasmon.
_MESH_KMAX_PER_WAVE_NUMBER = 2.2

# A thin plate or shell has plasmons with m or l up to several hundred. Unless the user asks for a
# higher m, the search stops at this l (blocks of dimension 1) or this m (dimension 2).
_MAX_L_OR_M = {1: 60, 2: 12}
# A mesh resolves the plasmons of a given l or m if its kmax is this multiple of that l or m.
_MESH_KMAX_PER_L_OR_M = 1.5
# The wave number of a surface plasmon polariton diverges as eps + eps' tends to 0. So |eps + eps'|
# counts as at least this fraction of the smaller |eps|, which is where accumulation begins.
_MIN_RELATIVE_EPS_SUM = 0.1


@dataclass(frozen=True)
class PlasmonRequirements:
    """What the plasmons in a search region require of the basis and of the interface mesh.

    Wave numbers are in units of 1 / (basis radius). The defaults require nothing. They are used for
    scattering, where the multipoles of the incident light already set the resolution.
    """

    # The largest wave number of a surface plasmon polariton on a flat interface.
    surface_wave_number: float = 0.0
    # The wave number, along the interface, of the finest quasi-static plasmon.
    finest_wave_number: float = 0.0
    mesh_kmax: float = 0.0  # The kmax of a mesh that resolves the finest plasmon.
    max_l_or_m: int = 0  # The highest l or m whose plasmons are searched for.
    # The plasmons of higher l or m, which are left out, all have |λ| below this value. It is 0 if
    # the search region has none.
    max_omitted_lambda: float = 0.0


@dataclass(frozen=True)
class PlasmonAnalysis:
    """The quasi-static plasmons of a search region, which must contain at least one point."""

    search_region: SearchRegion

    @cached_property
    def _abs_lambda(self) -> Array:
        """|λ| throughout the search region: shape (points, pairs of adjacent regions)."""
        return accumulation.abs_lambda(self.search_region.resonator, self.search_region.points)

    @cached_property
    def _critical_k(self) -> Array:
        """The points of the search region with the smallest |λ|.

        One point is taken for each pair of adjacent regions that has plasmons, that is, |λ| < 1.
        """
        nearest = self._abs_lambda.argmin(axis=0)[self._abs_lambda.min(axis=0) < 1]
        return self.search_region.points[np.unique(nearest)]

    def _charge_problems(self, l_or_m: int, kmax: float) -> list[Problem]:
        """Return a problem for each block with this l or m that can carry surface charge.

        TE blocks carry none. Without rotational symmetry, `l_or_m` has no effect. `kmax` sets the
        resolution of the mesh.
        """
        resonator = self.search_region.resonator
        labels = {1: Labels(l=max(l_or_m, 1), polarization="TM"), 2: Labels(m=l_or_m), 3: Labels()}
        blocks = labels[resonator.scene.dimension].blocks(resonator.scene, l_or_m)
        charged = (block for block in blocks if block.polarization != "TE")
        window = self.search_region.window if resonator.substrate else None
        return [
            Problem(
                resonator, block, 1, kmax, "surface", has_plasmons=True, substrate_window=window
            )
            for block in charged
        ]

    def _feedback(self, problem: Problem) -> Array:
        """Return the feedback of each charge pattern of a block, in descending order.

        The feedback is the factor by which a pattern of surface charge induces itself, at the point
        of the search region with the smallest |λ|. A pattern whose feedback is below 1 has no
        plasmon in the search region.
        """
        charges = boundary_factory.for_problem(problem)
        factors = problem.resonator.frequency_factors(self._critical_k)
        by_point = list(map(charges.feedback, factors, self._further_images(problem, charges)))
        return np.max(by_point, axis=0, initial=0) if by_point else np.zeros(charges.area.size)

    def _further_images(self, problem: Problem, charges: Boundary) -> list[Array | None]:
        """Return the single layer of a substrate's further images at each critical k, if any."""
        resonator = problem.resonator
        k = self._critical_k
        if resonator.has_general_substrate and k.size:
            samples = substrate_resolution.image_samples(problem, _LOWEST_IMAGE_Q)
            images = ImageSeries.fit(resonator, problem.image_factor, k, samples, _MESH_TOLERANCE)
            if images.depths.size:
                layers = np.array([charges.image_layer(depth) for depth in images.depths])
                return list(linear_combination(images.factors(resonator.stack(k)), layers))
        return [None] * k.size

    def _representative_problem(self, kmax: float) -> Problem:
        """Return the problem of one block that represents all blocks, with a mesh for this kmax.

        It has l or m = 1, or else is odd in x if possible. Such a block has about as many plasmons
        as any other, and no pattern with a net charge.
        """
        problems = self._charge_problems(1, kmax)
        return next((problem for problem in problems if problem.block.parities[0] < 0), problems[0])

    def limit_plasmon_count(self) -> SearchRegion:
        """Return the search region, reduced so that it contains only a few plasmons per block.

        The accumulation region of smooth interfaces is widened for this purpose, up to a limit.
        """
        dimension = self.search_region.resonator.scene.dimension
        problem = self._representative_problem(_MESH_REFINEMENT_FACTOR * _FIRST_MESH_KMAX)
        feedback = self._feedback(problem)
        # The margin is |λ| of the first plasmon beyond the allowed number, if the search region
        # contains that plasmon.
        first_excess = feedback[_MAX_PLASMONS_PER_BLOCK[dimension] :].max(initial=0)
        margin = self._abs_lambda.min() * first_excess * (first_excess >= 1)
        lowest = _MIN_LAMBDA_MARGIN_IN_3D if dimension == 3 else accumulation.LAMBDA_MARGIN
        margin = np.clip(margin, lowest, _MAX_LAMBDA_MARGIN)
        if margin == self.search_region.smooth_margin:
            return self.search_region
        return replace(self.search_region, smooth_margin=float(margin))

    @cached_property
    def _mesh_kmax_and_plasmon_count(self) -> tuple[float, int]:
        """The kmax of a mesh that resolves all the plasmons, and their number in one block.

        The mesh is refined only for a body with rotational symmetry.
        """
        kmax = _FIRST_MESH_KMAX
        coarse = self._feedback(self._representative_problem(kmax))
        while self.search_region.resonator.scene.axisymmetric:
            finer = self._representative_problem(_MESH_REFINEMENT_FACTOR * kmax)
            if boundary_factory.node_count(finer) > _MAX_MESH_NODES:
                break
            fine = self._feedback(finer)
            count = min(max(np.sum(coarse >= 1), np.sum(fine >= 1)), coarse.size)
            if np.allclose(coarse[:count], fine[:count], rtol=_MESH_TOLERANCE):
                break
            kmax *= _MESH_REFINEMENT_FACTOR
            coarse = fine
        return kmax, int(np.sum(coarse >= 1))

    def _finest_wave_number(self) -> float:
        """Return the wave number, along the interfaces, of the finest plasmon.

        It follows from the number of plasmons by Weyl's law, if they spread evenly over the
        interfaces: along the outline of a body of revolution, and otherwise over the area.
        """
        scene = self.search_region.resonator.scene
        count = self._mesh_kmax_and_plasmon_count[1] * len(scene.mirror_images)
        lengths = np.array([patch.lengths for patch in scene.interfaces()])
        if scene.axisymmetric:
            return float(np.pi * count / lengths[:, 0].sum())
        return float(np.sqrt(4 * np.pi * count / lengths.prod(axis=1).sum()))

    def _mesh_kmax(self) -> float:
        """Return the kmax of an interface mesh that resolves the finest plasmon."""
        if self.search_region.resonator.scene.axisymmetric:
            return max(self._mesh_kmax_and_plasmon_count[0], self._finest_wave_number())
        return _MESH_KMAX_PER_WAVE_NUMBER * self._finest_wave_number()

    def _largest_feedback(self, l_or_m: int) -> float:
        """Return the largest feedback of any plasmon with this l or m. It falls as l or m grows."""
        kmax = max(_FIRST_MESH_KMAX, _MESH_KMAX_PER_L_OR_M * l_or_m)
        return max(self._feedback(problem)[0] for problem in self._charge_problems(l_or_m, kmax))

    def _highest_l_or_m(self) -> tuple[int, float]:
        """Return the highest l or m to search, and the largest |λ| of the plasmons above it.

        The second value is 0 if no plasmon is left out. Both values are 0 without rotational
        symmetry, or if the search region has no plasmon with l or m = 1.
        """
        scene = self.search_region.resonator.scene
        if not scene.axisymmetric or self._largest_feedback(1) < 1:
            return 0, 0.0
        limit = _MAX_L_OR_M[scene.dimension]

        def has_no_plasmon(l_or_m: int) -> bool:
            return self._largest_feedback(l_or_m) < 1

        # Bisection finds the highest l or m that has a plasmon, up to limit + 1.
        highest = bisect_left(range(2, limit + 2), True, key=has_no_plasmon) + 1
        if highest <= limit:
            return highest, 0.0
        return limit, float(self._abs_lambda.min() * self._largest_feedback(highest))

    def _surface_wave_number(self) -> float:
        """Return the largest wave number of a surface plasmon polariton in the search region.

        On a flat interface, this wave number is k √(eps eps' / (eps + eps')).
        """
        resonator = self.search_region.resonator
        k = self.search_region.points
        back, front = accumulation.eps_on_both_sides(resonator, k)
        eps_sum = np.maximum(
            abs(back + front), _MIN_RELATIVE_EPS_SUM * np.minimum(abs(back), abs(front))
        )
        effective_index = abs(back * front / eps_sum) ** 0.5 * (self._abs_lambda < 1)
        return float(np.max(abs(k[:, None]) * effective_index))

    def requirements(self) -> PlasmonRequirements:
        """Return what the plasmons of the search region require of the basis and of the mesh."""
        return PlasmonRequirements(
            self._surface_wave_number(),
            self._finest_wave_number(),
            self._mesh_kmax(),
            *self._highest_l_or_m(),
        )
