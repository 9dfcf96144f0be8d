"""Bodies of revolution made very slightly elliptical.

Such a body takes the general three-dimensional path of the solver, but the accurate axisymmetric
reference still holds for it.
"""

import numpy as np

import rse

from .device import Device, Part

# By default, a body is stretched along x and compressed along y by this fraction. No mode moves by
# more.
STRETCH = 1e-6
_ANGLES = np.linspace(0, 2 * np.pi, 200, endpoint=False)


def _elliptical_body(part: Part, stretch: float):
    """Return a spheroid as an `rse.Ellipsoid`, or a cylinder as an elliptical `rse.Prism`."""
    eps = part.material.for_rse()
    axes = np.array([1 + stretch, 1 - stretch])
    if part.ellipse:
        rho, z, half_width, half_height = part.ellipse
        assert rho == 0, "a torus has no elliptical form"
        size = (*(2 * half_width * axes), 2 * half_height)
        return rse.Ellipsoid(size=size, center=(0, 0, z), eps=eps)
    (inner, low), (radius, _), (top, high), _ = part.outline
    assert inner == 0 and top == radius, "only a solid cylinder has an elliptical form"
    return rse.Prism(
        outline=radius * axes * np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]),
        smooth=True,
        height=high - low,
        rounding=part.rounding,
        center=(0, 0, (low + high) / 2),
        eps=eps,
    )


def bodies(device: Device, stretch: float = STRETCH) -> list:
    """Return the elliptical bodies of a device that is made of cylinders and spheroids."""
    assert not (device.mirror and any(part.above_mirror for part in device.parts))
    return [_elliptical_body(part, stretch) for part in device.parts]
