"""Far-field patterns of outgoing spherical waves, in a uniform medium or on a substrate.

On a substrate, a wave reaches the far field directly, or by reflection or transmission at the
surface (docs/beyond.md, "A substrate"). By reciprocity, the same patterns give the expansion of an
incident plane wave in regular spherical waves.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rse_solver.basis import harmonics
from rse_solver.basis.channels import WaveLabels
from rse_solver.linalg.dense import slices
from rse_solver.linalg.quadrature import bisected_panels, gauss_node_count, panel_rule
from rse_solver.materials.material import Material
from rse_solver.model.resonator import Resonator
from rse_solver.support import memory
from rse_solver.support.arrays import TINY, Array, total

# A smaller direction cosine is raised to this, because Fresnel's coefficients can be 0 / 0 at
# grazing incidence.
_MIN_COSINE = 1e-9
# Additional polar angles on a substrate, which resolve the variation of Fresnel's coefficients.
_SPARE_ANGLES = 12
# On a general substrate, the polar angles lie on panels with this many nodes. A panel is halved
# until it gives the mean intensity of a unit wave to this error, or has this width in units of the
# range. A still narrower peak belongs to a wave that is guided for a million wavelengths.
_NODES_PER_PANEL = 12
_PANEL_TOL = 1e-6
_NARROWEST_PANEL = 1e-8
# A wave is omitted from the radiated power if its amplitude times (2n)^l is below this fraction of
# the largest amplitude. Here n is the highest refractive index around the body, and the factor
# allows for the evanescent part of the wave.
_NEGLIGIBLE_WAVE = 1e-8
# The memory for each entry of the patterns, which includes two rays and the temporary arrays.
_BYTES_PER_ENTRY = 80
# The number of far-field values that are held in memory at once.
_ENTRIES_PER_BATCH = 2_000_000


class Ray(NamedTuple):
    """The far field that spherical waves send into some directions along one path.

    The path is either direct, or by way of the substrate. At the distance r from the user's origin,
    the components of the field along theta and phi are

        patterns factors exp(iκr) / (κr).
    """

    # The shape is (frequencies or 1, directions, 2, waves). The patterns depend on the frequency
    # only for light that is refracted into a dispersive half space.
    patterns: Array
    # The phase of the path, times any reflection or transmission: (frequencies, directions, 2).
    factors: Array

    def field(self, amplitudes: Array) -> Array:
        """Return the far field of amplitudes (k, waves, columns): (k, directions, 2, columns)."""
        count, directions, _, waves = self.patterns.shape
        field = self.patterns.reshape(count, 2 * directions, waves) @ amplitudes
        return self.factors[..., None] * field.reshape(len(field), directions, 2, -1)


@dataclass(frozen=True)
class FarFieldPatterns:
    """The far fields of a set of outgoing spherical waves about the centre of the basis sphere."""

    # The resonator, which gives the position of the centre and any substrate.
    resonator: Resonator
    # The l, the azimuthal index and the polarization of each wave.
    waves: WaveLabels
    # The axes to which the waves refer, as columns in the user's coordinates.
    axes: Array

    def _free_space_patterns(self, theta: Array, phi: Array) -> Array:
        """Return the waves' patterns without a substrate: shape (directions, 2, waves).

        The two components are along the unit vectors of theta and phi.
        """
        l, mu, te = self.waves.l, self.waves.mu, self.waves.te
        # A TE wave has the vector harmonic Y1, and the far field of a TM wave has Y2.
        components = harmonics.spherical_components(np.where(te, 1, 2), l, mu, theta, phi)
        return (-1j) ** (l + te) * components[:, 1:]

    def _angles(self, directions: Array) -> tuple[Array, Array, Array]:
        """Return theta and phi about the waves' axes, and their unit vectors (directions, 2, 3).

        `directions` and the unit vectors are in the user's axes.
        """
        _, theta, phi = harmonics.spherical_coordinates(directions @ self.axes)
        return theta, phi, harmonics.unit_vectors(theta, phi)[:, 1:] @ self.axes.T

    def free_space_far_fields(self, directions: Array) -> tuple[Array, Array]:
        """Return the waves' far fields without a substrate, and the path difference of the centre.

        The far fields have the shape (waves, directions, 3). The path difference says how much
        nearer to the observer the centre is than the user's origin, in radii of the basis sphere.
        """
        theta, phi, transverse = self._angles(directions)
        fields = np.einsum("dcw,dcx->wdx", self._free_space_patterns(theta, phi), transverse)
        return fields, directions @ self.resonator.scene.origin / self.resonator.scene.radius

    def _by_substrate(self, k: Array, cosine: Array) -> tuple[Array, Array]:
        """Return how the light that is observed at each cos(theta) goes by way of the substrate.

        It is reflected for upward directions, and transmitted for downward ones. The first result
        is cos(theta) as the ray leaves the body, of the shape (k or 1, directions). It is imaginary
        for an evanescent wave, beyond the critical angle. The second result holds the factors of
        the theta and phi components, of the shape (k, directions, 2).
        """
        up = cosine >= 0
        cosine = np.maximum(abs(cosine), _MIN_COSINE)
        stack = self.resonator.stack(k)
        factors = np.zeros((2, k.size, cosine.size), complex)
        factors[:, :, up] = stack.plane_waves(cosine[up] ** 2).reflection()
        index = self.resonator.index_below(k)[:, None]
        starting = -cosine[None] + 0j
        if index.any() and not up.all():
            # An opaque half space gets any index, and no transmission.
            usable_index = np.where(index, index, 1)
            stack.eps[:, -1:] = usable_index**2
            waves = stack.plane_waves(cosine[~up] ** 2, side=-1)
            in_medium = waves.normal(0) / k[:, None]
            in_substrate = index * cosine[~up]
            # The transmitted wave is continued back to z = 0, from where distances are measured.
            phase = np.exp(1j * k[:, None] * in_substrate * stack.interface_z[-1])
            transmitted = waves.transmission() * phase * in_substrate / in_medium
            transmitted[1] /= usable_index
            factors[:, :, ~up] = transmitted
            starting = np.tile(starting, (k.size if np.ptp(index) else 1, 1))
            starting[:, ~up] = -in_medium[: len(starting)]
        return starting, np.moveaxis(factors[::-1], 0, -1)

    def rays(self, k: Array, directions: Array) -> list[Ray]:
        """Return the direct ray and, on a substrate, the reflected or transmitted ray.

        `directions` holds unit vectors in the user's axes, and has the shape (directions, 3).
        """
        scene = self.resonator.scene
        theta, phi, _ = self._angles(directions)
        cosine = directions @ self.axes[:, 2]
        height = np.dot(scene.origin, self.axes[:, 2]) / scene.radius
        sideways = directions @ scene.origin / scene.radius - cosine * height
        sideways = sideways * self._refractive_index(k, directions)

        def phase(starting_cosine: Array) -> Array:
            return np.exp(-1j * k[:, None] * (sideways + starting_cosine * height))[..., None]

        is_direct = (cosine >= 0) | (not self.resonator.substrate)
        direct = Ray(
            self._free_space_patterns(theta, phi)[None], phase(cosine) * is_direct[:, None]
        )
        if not self.resonator.substrate:
            return [direct]
        starting, factors = self._by_substrate(k, cosine)
        patterns = self._free_space_patterns(
            np.arccos(starting).ravel(), np.tile(phi, len(starting))
        )
        return [direct, Ray(patterns.reshape(*starting.shape, 2, -1), factors * phase(starting))]

    def _refractive_index(self, k: Array, directions: Array) -> Array:
        """Return the relative refractive index at an observer: shape (k, directions)."""
        return np.where(directions[:, 2] < 0, self.resonator.index_below(k)[:, None], 1)

    def body_phase(self, k: Array, directions: Array) -> Array:
        """Return the factor with which a far field is measured from the body: (k, directions).

        Without it, the distance is measured from the user's origin. The body's position is the
        centre of the basis sphere or, on a substrate, the point of the surface beneath that centre.
        """
        scene = self.resonator.scene
        foot = np.multiply(scene.origin, [1, 1, not scene.on_substrate]) / scene.radius
        return np.exp(1j * k[:, None] * (directions @ foot) * self._refractive_index(k, directions))

    def far_field(self, k: Array, amplitudes: Array, directions: Array) -> Array:
        """Return κ f, where f exp(iκr) / r is the far field: shape (k, directions, 3).

        `amplitudes` holds the amplitudes of the outgoing waves, and has the shape (k, waves).
        """
        _, _, transverse = self._angles(directions)
        result = np.empty((k.size, *directions.shape), complex)
        entries = len(directions) * (self.waves.l.size if self._refracts_dispersively else 1)
        for batch in slices(k.size, _ENTRIES_PER_BATCH // max(entries, 1) + 1):
            rays = self.rays(k[batch], directions)
            field = total(ray.field(amplitudes[batch, :, None]) for ray in rays)
            result[batch] = np.sum(field * transverse, axis=2)
        return result

    @property
    def _refracts_dispersively(self) -> bool:
        """Whether the relative index of the lower half space may depend on the frequency."""
        resonator = self.resonator
        if not resonator.substrate:
            return False
        return isinstance(resonator.substrate.below, Material) or bool(resonator.dispersive_medium)

    def incident_amplitudes(self, k: Array, direction: Array, fields: Array) -> Array:
        """Return the amplitudes of the regular spherical waves in plane waves along `direction`.

        `fields` holds the electric vector of each plane wave, and has the shape (fields, 3). The
        result has the shape (k, waves, fields). It includes the reflection or the transmission by
        any substrate.
        """
        return self.incident_amplitudes_along(k, direction[None], fields[None])[:, :, 0]

    def incident_amplitudes_along(self, k: Array, directions: Array, fields: Array) -> Array:
        """Return the amplitudes of the regular waves in plane waves along several `directions`.

        `fields` holds the electric vectors, and has the shape (directions, fields, 3). The result
        has the shape (k, waves, directions, fields).
        """
        components = np.einsum("dcx,dfx->dcf", self._angles(-directions)[2], fields)
        amplitudes = total(
            patterns.swapaxes(2, 3) @ (factors[..., None] * components)
            for patterns, factors in self.rays(k, -directions)
        )
        return 4j * np.pi * amplitudes.swapaxes(1, 2)

    def _polar_quadrature(self, k: Array, l_max: int) -> tuple[Array, Array]:
        """Return polar angles and their weights dθ, for wave numbers that share one index below.

        The range is divided at the horizon and at the critical angle. Layers can send light into
        narrow ranges of angles, so there the rule is adapted to the transmission.
        """
        resonator = self.resonator
        index = resonator.index_below(k[:1]).item() or 1
        critical = np.arcsin(min(index, 1 / index))
        borders = np.unique([0, np.pi / 2, np.pi - critical if index > 1 else critical, np.pi])
        height = abs(resonator.scene.substrate_z) if resonator.substrate else 0
        phase = np.pi * (l_max + max(index, 1) * height * abs(k).max())
        count = gauss_node_count(phase) + _SPARE_ANGLES * bool(resonator.substrate)

        def angles(s: Array) -> tuple[Array, Array]:
            """Return θ and dθ/ds, where s runs from i to i + 1 in the interval i of `borders`.

            The angles cluster at the borders, where the power can vary like a square root.
            """
            interval = s.astype(int)
            width = np.diff(borders)[interval]
            t = np.pi / 2 * (s - interval)
            return borders[interval] + width * np.sin(t) ** 2, width * np.pi / 2 * np.sin(2 * t)

        def intensity(s: Array) -> Array:
            theta, slope = angles(s)
            return abs(self._by_substrate(k, np.cos(theta))[1]).swapaxes(1, 2) ** 2 * slope

        ends = np.arange(borders.size, dtype=float)
        if resonator.has_general_substrate:
            panels_per_interval = count // _NODES_PER_PANEL + 1
            ends = np.linspace(0, ends[-1], panels_per_interval * (borders.size - 1) + 1)
            count = _NODES_PER_PANEL
            ends = bisected_panels(intensity, ends, count, _PANEL_TOL, min_length=_NARROWEST_PANEL)
        s, ds = panel_rule(ends, count)
        theta, slope = angles(s)
        return theta, slope * ds

    def power(self, k: Array, amplitudes: Array) -> Array:
        """Return the radiated power ∮ n |κ f|² dΩ, upwards and downwards: shape (k, 2).

        f is the far-field amplitude and n is the refractive index. `amplitudes` has the shape
        (k, waves, columns), and the powers of the columns are added. At a complex κ the far field
        grows with the distance, which is measured here from the centre of the basis sphere or, on a
        substrate, from the point of the surface beneath that centre.
        """
        relative = abs(amplitudes / (abs(amplitudes).max(axis=1, keepdims=True) + TINY))
        evanescent_gain = (2 * self.resonator.max_ambient_index(k)) ** self.waves.l
        strength = relative.max(axis=(0, 2)) * evanescent_gain
        if (radiating := strength >= _NEGLIGIBLE_WAVE * min(strength.max(), 1)).all():
            return self._integrate_power(k, amplitudes)
        waves = WaveLabels(
            self.waves.l[radiating], self.waves.mu[radiating], self.waves.te[radiating]
        )
        return replace(self, waves=waves)._integrate_power(k, amplitudes[:, radiating])

    def _integrate_power(self, k: Array, amplitudes: Array) -> Array:
        """Return the upward and downward power of all the waves by quadrature: shape (k, 2)."""
        if k.size > 1 and self.resonator.has_general_substrate:
            # The critical angle, and the angles of any leaky waves, differ between frequencies.
            rows = slices(k.size, 1)
            return np.vstack([self._integrate_power(k[row], amplitudes[row]) for row in rows])
        l_max = int(self.waves.l.max())
        # About the user's z axis, a wave with tilted axes has every azimuthal index up to its l.
        is_upright = self.axes[2, 2] == 1
        highest_mu = int(abs(self.waves.mu).max()) if is_upright else l_max
        theta, d_theta = self._polar_quadrature(k, l_max)
        phi = np.linspace(0, 2 * np.pi, 2 * highest_mu + 2)[1:]
        directions = harmonics.unit_vectors(*map(np.ravel, np.meshgrid(theta, phi)))[:, 0]
        memory.require(_BYTES_PER_ENTRY * directions.size * self.waves.l.size, "the far field")
        weights = np.tile(np.sin(theta) * d_theta, phi.size) * 2 * np.pi / phi.size
        weights *= self._refractive_index(k[:1], directions)[0]
        down = directions[:, 2] < 0
        weights = weights[:, None] * np.column_stack([~down, down])

        power = np.zeros((k.size, 2))
        batch_size = max(1, _ENTRIES_PER_BATCH // (directions.size * amplitudes.shape[2]))
        for batch in slices(k.size, batch_size):
            field = total(ray.field(amplitudes[batch]) for ray in self.rays(k[batch], directions))
            from_body = abs(self.body_phase(k[batch], directions)) ** 2
            power[batch] = from_body * np.sum(abs(field) ** 2, axis=(2, 3)) @ weights
        return power
