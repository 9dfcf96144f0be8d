"""Waves in a stack of planar layers, by the recursion of Fresnel's coefficients (Airy's formula).

A wave with the transverse wave number q is described by one amplitude: the electric field for TE
(s) polarisation, and the magnetic field for TM (p) polarisation. Both fields are parallel to the
interfaces, and so are continuous. Arrays of amplitudes have the shape (2, frequencies, q), with TE
first. The recursion runs from the bottom upwards, so that evanescent waves cannot overflow.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rse_solver.support.arrays import Array

# At its critical angle a layer has k_z = 0, and its two waves coincide. A smaller |k_z / k| is
# raised to this value, which balances the resulting error against the rounding error.
_MIN_COSINE_IN_LAYER = 4e-6
# In a half space, this |k_z / k| is added, because Fresnel's coefficients can be 0 / 0 at grazing
# incidence.
_GRAZING_COSINE = 1e-18
# At a complex frequency a wave grows across a thick layer. Beyond this exponent the reflection no
# longer depends on it, so the exponent is limited to avoid an overflow.
_MAX_GROWTH_EXPONENT = 60
# The reflection coefficients of a perfect conductor.
_CONDUCTOR_REFLECTION = np.array([-1.0, 1.0])[:, None, None]


def refractive_index(eps: Array) -> Array:
    """Return √eps, on the branch for which a wave in a metal decays even if Im eps is negative.

    Such a value occurs at the complex frequency of a mode. The branch cut is the negative imaginary
    axis.
    """
    root = np.sqrt(eps + 0j)
    return np.where(root.imag < -root.real, -root, root)


def vertical_wave_number(k: Array | complex, q: Array) -> Array:
    """Return k_z = √(k² - q²), on the branch that tends to iq for large q.

    The branch cut runs straight from -k to k, so k_z is analytic all along a Sommerfeld path.
    """
    return 1j * q * np.sqrt(1 - k**2 * (1 / (q**2 + 0j)))


@dataclass(frozen=True)
class Stack:
    """Planar layers between two half spaces, evaluated at some frequencies.

    Medium 0 is the upper half space z > 0, and the last medium is the lower half space.
    """

    k: Array  # The real or complex wave number in a medium with eps = 1, at each frequency.
    eps: Array  # The permittivities, of the shape (frequencies, media).
    thickness: Array  # The thickness of each layer, in the inverse unit of k.
    # Whether the lower half space is a perfect conductor. Its entry in `eps` is then a placeholder.
    grounded: bool

    def __getitem__(self, rows: Array | slice) -> "Stack":
        """Return the stack at some of its frequencies."""
        return replace(self, k=self.k[rows], eps=self.eps[rows])

    def upside_down(self) -> "Stack":
        """Return the stack as it is seen from below, with z = 0 at its lowest interface."""
        return replace(self, eps=self.eps[:, ::-1], thickness=self.thickness[::-1])

    def down_to(self, depth: float) -> "Stack":
        """Return the stack without the interfaces below this depth."""
        count = int(np.sum(self.interface_z[1:] >= -depth))
        if count == self.thickness.size:
            return self
        return Stack(self.k, self.eps[:, : count + 2], self.thickness[:count], grounded=False)

    @property
    def interface_z(self) -> Array:
        """The z of each interface, from 0 downwards. Interface i is the top of medium i + 1."""
        return -np.cumsum([0, *self.thickness])

    def medium_at(self, z: Array) -> Array:
        """Return the number of the medium at each z. An interface belongs to the medium above."""
        return np.searchsorted(-self.interface_z, -z)

    @property
    def wave_numbers(self) -> Array:
        """The wave number in each medium, of the shape (frequencies, media)."""
        return refractive_index(self.eps) * self.k[:, None]

    def beams(self, q: Array) -> "StackWaves":
        """Return the waves with the complex transverse wave numbers `q` of a Sommerfeld path."""
        wave_numbers = self.wave_numbers
        # Callers need k_z of the upper half space again.
        above = vertical_wave_number(wave_numbers[:, :1], q)
        return StackWaves(
            self, lambda i: vertical_wave_number(wave_numbers[:, i, None], q) if i else above
        )

    def static_fields(self, q: Array) -> "StackWaves":
        """Return the electrostatic limit of `beams`, in which only the TM amplitudes matter."""
        return StackWaves(self, lambda _: 1j * q[None])

    def plane_waves(self, cosine_squared: Array, side: int = 0) -> "StackWaves":
        """Return the plane waves that travel at given angles to the z axis in one half space.

        `side` is 0 for the upper half space, and -1 for the lower one. `cosine_squared` holds the
        squared cosines of the angles, which keep their precision at grazing incidence.
        """
        outer_eps = self.eps[:, side, None]

        def normal(medium: int) -> Array:
            squared = (self.eps[:, medium, None] - outer_eps) + outer_eps * cosine_squared
            cosine = refractive_index(squared) + _GRAZING_COSINE
            if 0 < medium <= self.thickness.size:
                cosine = np.where(abs(cosine) < _MIN_COSINE_IN_LAYER, _MIN_COSINE_IN_LAYER, cosine)
            return cosine * self.k[:, None]

        return StackWaves(self, normal)


class _Interface(NamedTuple):
    """The response of one interface to a wave from above, with everything below it included."""

    reflection: Array
    # The denominator of the coefficients. The product over all interfaces vanishes at a mode.
    denominator: Array
    # The factor exp(i k_z d) of the layer below the interface. It is 1 for the lower half space.
    propagation: Array | float
    # The admittance of the medium above, scaled as the denominator is. It is None on a conductor.
    admittance: Array | None

    @property
    def transmission(self) -> Array:
        """The downward amplitude just below the interface."""
        return 2 * (0 if self.admittance is None else self.admittance) / self.denominator


class LayerWaves(NamedTuple):
    """The two waves in one medium of a stack, for a unit wave that arrives from above at z = 0.

    The amplitude at the height z is down exp(-i k_z (z - top)) + up exp(i k_z (z - bottom)).
    """

    k_z: Array  # The shape is (frequencies, q).
    down: Array
    up: Array
    top: float
    bottom: float  # For a half space, both heights are that of its interface.


@dataclass(frozen=True)
class StackWaves:
    """The waves in a stack for some transverse wave numbers q, which all media share."""

    stack: Stack
    # A function from the number of a medium to its k_z, of the shape (frequencies, q).
    normal: Callable[[int], Array]

    def _interfaces(self) -> Iterator[_Interface]:
        """Yield the response of each interface, from the lowest upwards."""
        stack = self.stack
        lowest = stack.thickness.size
        below = self.normal(lowest + 1)
        reflection: Array | float = 0.0
        for i in range(lowest, -1, -1):
            above = self.normal(i)
            if i == lowest and stack.grounded:
                shape = np.broadcast_shapes(above.shape, (stack.k.size, 1))
                reflection = _CONDUCTOR_REFLECTION + np.zeros(shape, complex)
                yield _Interface(reflection, abs(reflection), 1.0, None)
            else:
                propagation = _propagation(below, stack.thickness[i]) if i < lowest else 1.0
                # The ratio of these two arrays is that of the admittances of the two media.
                upper = _by_polarization(above, stack.eps[:, i + 1, None])
                lower = _by_polarization(below, stack.eps[:, i, None])
                total, difference = upper + lower, upper - lower
                if i < lowest:
                    returning = reflection * propagation**2
                    total, difference = (
                        total + difference * returning,
                        difference + total * returning,
                    )
                reflection = difference / total
                yield _Interface(reflection, total, propagation, upper)
            below = above

    def reflection(self) -> Array:
        """Return the reflection coefficients at z = 0, for waves that arrive from above."""
        return deque(self._interfaces(), maxlen=1)[0].reflection

    def transmission(self) -> Array:
        """Return the amplitudes at the top of the lower half space, for unit waves from above."""
        product = np.ones(1)
        for interface in self._interfaces():
            product = product * interface.transmission * interface.propagation
        return product

    def in_media(self) -> list[LayerWaves]:
        """Return the waves in every medium, from the top, for unit waves that arrive from above."""
        interfaces = list(self._interfaces())[::-1]
        heights = self.stack.interface_z
        reflection = interfaces[0].reflection
        arriving = np.ones_like(reflection)
        media = [LayerWaves(self.normal(0), arriving, reflection, 0.0, 0.0)]
        for i, interface in enumerate(interfaces):
            down = arriving * interface.transmission
            arriving = down * interface.propagation
            is_layer = i + 1 < len(interfaces)
            up = arriving * (interfaces[i + 1].reflection if is_layer else 0)
            media.append(
                LayerWaves(self.normal(i + 1), down, up, heights[i], heights[i + is_layer])
            )
        return media

    def phase_steps(self) -> Array:
        """Return the change of the dispersion function's phase from each q to the next.

        The zeros of this function are the guided and leaky modes of the stack. So the sum of the
        steps along a path jumps by 2π whenever such a mode crosses the path.
        """
        steps = np.zeros(1)
        for interface in self._interfaces():
            values = interface.denominator
            steps = steps + np.angle(values[..., 1:] * values[..., :-1].conj())
        return steps


def _propagation(k_z: Array, thickness: float) -> Array:
    """Return exp(i k_z thickness), with its growth at a complex frequency limited."""
    exponent = 1j * k_z * thickness
    exponent.real = np.minimum(exponent.real, _MAX_GROWTH_EXPONENT)
    return np.exp(exponent)


def _by_polarization(k_z: Array, eps: Array) -> Array:
    """Return k_z for TE waves and eps k_z for TM waves, of the shape (2, frequencies, q)."""
    result = np.empty((2, len(eps), k_z.shape[1]), complex)
    result[0] = k_z
    np.multiply(eps, k_z, out=result[1])
    return result
