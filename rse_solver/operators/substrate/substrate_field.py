"""The field that a substrate adds to the field of a body, at any point.

The body's field with the fixed image charge β₀ is computed elsewhere. Below the surface, that field
is 1 - β₀ times the field that the body would give in the medium alone. This module adds the rest:
further images for the fine electrostatic detail in each medium of the stack, and a Sommerfeld
integral over Bessel beams for the remainder, which converges quickly. See docs/beyond.md,
"A substrate".
"""

from collections.abc import Iterator
from typing import NamedTuple, NoReturn

import numpy as np

from rse_solver.basis import harmonics
from rse_solver.linalg.dense import slices, times
from rse_solver.linalg.quadrature import gauss, gauss_node_count, lagrange_polynomials
from rse_solver.materials.stack import Stack, StackWaves
from rse_solver.operators.statics.elimination import Elimination, FieldSeries
from rse_solver.operators.statics.surface import SurfaceStatics
from rse_solver.operators.substrate import (
    beams,
    images,
    resolution,
    sommerfeld_path,
)
from rse_solver.operators.substrate.bounding_cylinder import BeamOverlaps, enclosing_cylinder
from rse_solver.operators.substrate.sommerfeld_path import Contour, SommerfeldPath
from rse_solver.support.arrays import Array

# The polynomials' degree is higher by this factor than for the eigenvalue problem, because a field
# converges more slowly than an eigenvalue.
_DEGREE_REFINEMENT = 1.3
# The further images are fitted to this relative error of the field.
_IMAGE_TOL = 1e-3
# An integral that ends abruptly would cause ringing all along the surface. So the integrand is
# faded out by the factor exp(-_FADE_DEPTH (q / max_q)^_FADE_POWER).
_FADE_DEPTH = 12
_FADE_POWER = 12
# Points within this many radii of the basis sphere share one integration path. More distant points
# share a path for each doubling of the distance.
_NEAR_DISTANCE = 2
# The largest distance in radii of the basis sphere. The path then has about 1e5 nodes.
_MAX_DISTANCE = 2000
# The beams of a decaying mode grow with the distance. This is the largest exponent of that growth
# that leaves significant digits.
_MAX_GROWTH_EXPONENT = 25
# The beams also grow faster than their sum. This is the largest exponent of that cancellation.
_MAX_CANCELLATION_EXPONENT = 8
# Modes share a path if the exponents of their growth up to a point fall in one bin of this width.
_SHARED_GROWTH = 6
# The number of entries in a table of the shape (points, q) that are held in memory at once.
_ENTRIES_PER_BATCH = 500_000


class _BeamAmplitudes(NamedTuple):
    """The amplitudes of Bessel beams that have one vertical wave number `k_z` for each q.

    `te` and `tm` have the shape (azimuthal indices mu, q). The TM amplitudes are divided by k.
    The amplitudes hold at the height `start`.
    """

    k_z: Array
    te: Array
    tm: Array
    start: float = 0.0


class _Image(NamedTuple):
    """The potential `factors` times φ(x, y, shift + sign z), where φ is that of the body's charges.

    Heights are measured from the surface, and there is one factor for each field.
    """

    factors: Array
    shift: float
    sign: int


class SubstrateField:
    """The part of a substrate's response to some fields that needs a Sommerfeld integral.

    The source is the polarisation (eps - 1) E of the fields in `series`. Above the surface, this
    part is the reflected field minus the field of the fixed image charges. Below the surface, it is
    the transmitted field minus (1 - β₀) times the field that the polarisation radiates in the
    medium alone, where β₀ is the fixed image factor.
    """

    def __init__(self, elimination: Elimination, series: FieldSeries) -> None:
        assert isinstance(elimination, SurfaceStatics)
        self._problem = problem = elimination.problem
        self._scene = problem.scene
        self._boundary = elimination.boundary.equations
        self._charges = series.charges
        self._k = series.k + 0j
        self._stack = problem.resonator.stack(series.k)
        self._domain = resolution.frequency_domain(problem).samples
        polynomials = resolution.polynomial_fields(
            problem, elimination.full_basis, _DEGREE_REFINEMENT
        )
        self._max_q = polynomials.max_q
        self._image_samples = resolution.image_samples(problem, polynomials.degree)
        moments = elimination.polarization(series, polynomials.basis)
        self._projections = [
            (projection, times(projection.fields.T, moments[rows]))
            for rows, projection in polynomials.projections
        ]
        assert problem.substrate_window
        self._index = resolution.highest_index(problem.resonator, problem.substrate_window)

    @property
    def _max_distance(self) -> float:
        """The largest distance at which the field can be computed, in radii of the basis sphere."""
        index = max(self._index, self._domain.plasmons.largest / abs(self._k).max())
        if self._problem.resonator.has_general_substrate:
            index *= sommerfeld_path.GROUP_INDEX_RATIO
        rate = abs(self._k.imag).max() * max(
            index / _MAX_GROWTH_EXPONENT, (index - 1) / _MAX_CANCELLATION_EXPONENT
        )
        return 1 / max(rate, 1 / _MAX_DISTANCE)

    def evaluate(self, points: Array) -> Array:
        """Return the field at `points` in the scene's coordinates: shape (fields, points, 3).

        Raises a ValueError if a point is too far from the body.
        """
        points = points - [0, 0, self._scene.substrate_z]
        distance = np.linalg.norm(points, axis=1)
        if distance.max(initial=0) > self._max_distance:
            self._refuse_beyond(self._max_distance)
        media = set(self._stack.medium_at(points[:, 2]).tolist())
        if self._problem.resonator.grounded:  # The fixed image already cancels the field there.
            media.discard(1)
        further = {medium: self._further_images(medium) for medium in media}
        field = np.zeros((self._k.size, *points.shape), complex)
        octaves = np.ceil(np.log2(np.maximum(distance / _NEAR_DISTANCE, 1)))
        for octave in np.unique(octaves):
            rows = np.flatnonzero(octaves == octave)
            growth = self._index * abs(self._k.imag) * _NEAR_DISTANCE * 2**octave
            for group in np.unique(growth // _SHARED_GROWTH):
                columns = np.flatnonzero(growth // _SHARED_GROWTH == group)
                field[np.ix_(columns, rows)] = self._integrate(columns, points[rows], further)
        for medium, medium_images in further.items():
            inside = self._stack.medium_at(points[:, 2]) == medium
            for image in medium_images:
                field[:, inside] += self._image_field(image, points[inside])
        return field

    def _refuse_beyond(self, distance: float) -> NoReturn:
        """Raise the ValueError for points beyond this distance, in radii of the basis sphere."""
        raise ValueError(
            "on a substrate, this field can be computed only within a distance of "
            f"{distance * self._scene.radius:.3g} from the body: use far_field for more distant "
            "points"
        )

    def _further_images(self, medium: int) -> list[_Image]:
        """Return images that complete the static field in one medium at large q.

        The upward static wave comes from mirror images below the medium, and the downward wave from
        copies of the body that are shifted upwards.
        """
        if self._problem.resonator.has_plain_substrate or not self._boundary.area.size:
            return []
        q, weights = self._image_samples
        _, down, up, top, bottom = self._stack.static_fields(q).in_media()[medium]
        down, up = np.array([down[1], up[1]]) / self._stack.eps[:, medium, None]
        beta = self._problem.image_factor
        # Each wave has a sign, the height at which its amplitude holds, and its missing part.
        missing = [(-1, bottom, up - beta * (medium == 0))]
        if medium:
            missing.append((1, top, down - (1 - beta) * np.exp(q * top)))
        depths = np.append(0, images.candidate_depths(self._stack))
        result = []
        for sign, start, amplitudes in missing:
            fit = images.fit_exponentials(
                images.Samples(q, weights), amplitudes, depths - start / 2, _IMAGE_TOL
            )
            for depth, factors in zip(fit.depths, (amplitudes @ fit.to_factors).T, strict=True):
                result.append(_Image(sign * factors, -2 * depth - sign * start, sign))
        return result

    def _image_field(self, image: _Image, points: Array) -> Array:
        """Return the electric field of an image at points whose z is measured from the surface."""
        assert self._charges
        surface = self._scene.substrate_z
        shift = image.shift + (1 - image.sign) * surface
        in_scene = points + np.array([0, 0, surface])
        gradient = self._boundary.image_gradient(self._charges, in_scene, shift, image.sign)
        return -image.factors[:, None, None] * gradient

    def _contour(self, stack: Stack, width: float) -> Contour:
        """Return a Sommerfeld path for beams that travel this horizontal distance.

        It is as shallow as the distance needs. If a pole would then lie on its wrong side, the path
        of the eigenproblem is used.
        """
        domain = self._domain
        corners = sommerfeld_path.around_singularities(
            stack, width, domain.plasmons.largest, domain.depth_factor
        )
        if self._problem.resonator.has_general_substrate:
            crossings = abs(corners.winding(stack) - domain.corners.winding(stack))
            if crossings.max() > np.pi:
                corners = domain.corners
                if corners.depth * width > _MAX_GROWTH_EXPONENT / 2:
                    self._refuse_beyond(_MAX_GROWTH_EXPONENT / 2 / corners.depth - 1)
        return corners.adapted(stack, _all_amplitudes)

    def _integrate(self, columns: Array, points: Array, further: dict[int, list[_Image]]) -> Array:
        """Return the field at some points by one Sommerfeld path: shape (columns, points, 3).

        `columns` holds the indices of the wanted fields. The points' z is measured from the surface
        of the substrate. The field of the `further` images in each medium is subtracted.
        """
        rho = np.hypot(*points.T[:2])
        radius, _, top = enclosing_cylinder(self._scene)
        height = top + self._index * abs(points[:, 2]).max()
        width = radius + rho.max()
        path = self._contour(self._stack[columns], width).rule(self._max_q, width, height)
        fade_exponent = -_FADE_DEPTH * (path.q / self._max_q) ** _FADE_POWER
        path = path._replace(dq=path.dq * np.exp(fade_exponent))
        overlaps = [
            projection.overlaps(path.q, moments[:, columns])
            for projection, moments in self._projections
        ]
        field = np.zeros((columns.size, *points.shape), complex)
        media = self._stack.medium_at(points[:, 2])
        sums = [
            self._beams(column, path, [overlap[i] for overlap in overlaps], further)
            for i, column in enumerate(columns)
        ]
        for medium in np.intersect1d(media, list(further)):
            rows = np.flatnonzero(media == medium)
            field[:, rows] = self._sum_beams(
                [by_medium[medium] for by_medium in sums], path.q, points[rows]
            )
        return field

    def _beams(
        self,
        column: int,
        path: SommerfeldPath,
        overlaps: list[BeamOverlaps],
        further: dict[int, list[_Image]],
    ) -> dict[int, list[_BeamAmplitudes]]:
        """Return the sets of beams whose sum is one field, for each medium that is in `further`.

        They are the upward and the downward beams of that medium, minus the beams of everything
        that is added separately. `overlaps` has one entry for each azimuthal index.
        """

        def moments(k_z: Array) -> Array:
            """Return the polarisation's overlaps with the TE and TM beams: shape (2, mu, q)."""
            return np.concatenate([overlap.with_beams(k_z) for overlap in overlaps], axis=1)

        k = self._k[column]
        stack = self._stack[column : column + 1]
        beta = self._problem.image_factor
        waves = stack.beams(path.q).in_media()
        (k_z,) = waves[0].k_z
        te, tm = moments(k_z) * beams.green_function_weights(k, path)
        tm /= k**2
        static = moments(1j * path.q)[1] * path.dq / 2
        result = {}
        for medium, medium_images in further.items():
            (normal,), down, up, top, bottom = waves[medium]
            eps = stack.eps[0, medium]
            sets = []
            if up.any():
                sets.append(_BeamAmplitudes(normal, up[0] * te, up[1] / eps * tm, bottom))
            if medium:
                sets.append(_BeamAmplitudes(-normal, down[0] * te, down[1] / eps * tm, top))
                sets.append(_BeamAmplitudes(-k_z, (beta - 1) * te, (beta - 1) * tm))
            else:
                sets.append(_BeamAmplitudes(1j * path.q, 0 * te, -beta * static))
            # The static beams of a mirror image travel upwards, and have the opposite sign.
            for sign, start in ((-1, bottom), (1, top)):
                amplitudes = [
                    sign * image.factors[column] * np.exp(path.q * (image.shift + sign * start))
                    for image in medium_images
                    if image.sign == sign
                ]
                if amplitudes:
                    subtracted = -sum(amplitudes) * static
                    sets.append(_BeamAmplitudes(-sign * 1j * path.q, 0 * te, subtracted, start))
            result[medium] = sets
        return result

    def _sum_beams(
        self, beams_by_field: list[list[_BeamAmplitudes]], q: Array, points: Array
    ) -> Array:
        """Return the sum of each field's beams as Cartesian vectors: shape (fields, points, 3)."""
        rho = np.hypot(*points.T[:2])
        phi = np.arctan2(points[:, 1], points[:, 0])
        # The three components are along rho, z and phi, in this order.
        local = np.zeros((len(beams_by_field), 3, len(points)), complex)
        for mu_index, (projection, _) in enumerate(self._projections):
            phi_factors = harmonics.azimuthal_factors(projection.mu, phi)
            for batch, (value, slope, azimuthal) in _batched_profiles(projection.mu, rho, q):
                heights, index = np.unique(points[batch, 2], return_inverse=True)
                for field_beams, total in zip(beams_by_field, local, strict=True):
                    by_height = _vertical_factors(field_beams, mu_index, q, heights)
                    te, horizontal, vertical = by_height[:, index]
                    outward = np.sum(te * azimuthal + horizontal * slope, axis=1)
                    sideways = np.sum(te * slope + horizontal * azimuthal, axis=1)
                    up = np.sum(vertical * value, axis=1)
                    total[:, batch] += [outward, up, sideways] * phi_factors[:, batch]
        outward, up, sideways = local.swapaxes(0, 1)
        cos = np.cos(phi)
        sin = np.sin(phi)
        return np.stack([cos * outward - sin * sideways, sin * outward + cos * sideways, up], -1)


def _all_amplitudes(waves: StackWaves) -> Array:
    """Return the reflection, and the downward amplitude in every medium below the surface."""
    above, *below = waves.in_media()
    return np.array([above.up, *(medium.down for medium in below)])


def _vertical_factors(
    beam_sets: list[_BeamAmplitudes], mu_index: int, q: Array, heights: Array
) -> Array:
    """Return the beams' amplitudes at each height, for one azimuthal index: shape (3, heights, q).

    The three amplitudes belong to the TE beam, and to the horizontal and the vertical part of the
    TM beam.
    """
    total = np.zeros((3, heights.size, q.size), complex)
    for k_z, te, tm, start in beam_sets:
        factors = np.array([te[mu_index], 1j * k_z * tm[mu_index], q * tm[mu_index]])
        total += factors[:, None] * np.exp(1j * np.outer(heights - start, k_z))
    return total


def _batched_profiles(mu: int, rho: Array, q: Array) -> Iterator[tuple[slice, Array]]:
    """Yield a slice of the radii `rho` and the beams' radial profiles there, batch by batch.

    Bessel functions are slow to evaluate. So if there are many radii, the profiles are interpolated
    from one table at Gauss nodes. The profiles have the shape (3, radii, q), in the order of the
    members of `beams.RadialProfiles`.
    """
    span = np.ptp(rho)
    count = 2 * gauss_node_count(abs(q).max() * span)
    interpolate = span > 0 and count < rho.size and count * q.size < _ENTRIES_PER_BATCH
    table = None
    if interpolate:
        table = np.array(beams.radial_profiles(mu, rho.min() + span * gauss(count)[0], q))
    for batch in slices(rho.size, max(1, _ENTRIES_PER_BATCH // q.size)):
        if table is None:
            yield batch, np.array(beams.radial_profiles(mu, rho[batch], q))
        else:
            yield batch, times(lagrange_polynomials(count, (rho[batch] - rho.min()) / span), table)
