"""The model materials that several devices share.

Their parameters are plausible, but they are not fits to any measured sample.
"""

from .device import Material

GOLD = Material(9.5, ((8.95**2, 0, 0.069),))
SILVER = Material(3.7, ((9.1**2, 0, 0.018),))
ROD_METAL = Material(1, ((8.293471**2, 0, 0.0928079),))
EXCITON = Material(16, ((1.5, 1.9, 0.05),))
SEMICONDUCTOR = Material(1, ((124.0, 3.4, 0.12),))
POLAR_CRYSTAL = Material(6.5, ((0.0312, 0.0988, 0.0006),))
ITO = Material(3.9, ((2.0**2, 0, 0.11),))
SILICON = Material(12.25)
GLASS = 2.1025  # The relative permittivity of a glass substrate, n = 1.45.
