"""The validation devices on layered and metal substrates. Lengths are in nm.

No constant of the solver was tuned on them, so they are the test of its error estimates.
"""

from .device import TE, TM, Material, Part, frustum, hybrid
from .layered import OXIDE, SMALL_MESH
from .layered_device import LayeredDevice
from .materials import GOLD, ITO, SILVER

TITANIA = Material(1, ((110.0, 4.8, 0.02),))
WATER = Material(1, ((118.0, 12.5, 0),))  # This model is dispersive, but lossless.
DYE_SOLUTION = Material(1.8, ((0.35, 2.3, 0.25),))
# Each layer of this pair is a quarter of a wave thick at a vacuum wavelength of 1000 nm.
BRAGG_PAIR = ((OXIDE, 172), (Material(5.3), 109))

LAYERED_VALIDATION = {
    "check_disk_on_thick_oxide": LayeredDevice(
        "A silicon disk on 2 µm of oxide, on silicon",
        (frustum(Material(12.1), 380, 0, 250),),
        (1200, 1900),
        TE + TM + hybrid(1, 2, 3),
        min_q=9,
        layers=((Material(2.085), 2000),),
        substrate=Material(12.1),
        mesh={"order": 5, "levels": 4, "h_body": 110, "h_outside": 280, "depth": 6000},
    ),
    "check_pillar_on_gold_film": LayeredDevice(
        "A titania pillar on a 40 nm gold film on glass, in dispersive water",
        (frustum(TITANIA, 170, 0, 260),),
        (720, 1150),
        medium=WATER,
        min_q=5,
        layers=((GOLD, 40),),
        substrate=Material(2.28),
        mesh=SMALL_MESH | {"levels": 4, "h_body": 50, "h_outside": 130},
    ),
    "check_spheroid_on_silver": LayeredDevice(
        "An oblate silver spheroid 1 nm above a 3 nm spacer on silver",
        (Part(SILVER, ellipse=(0, 21, 45, 20)),),
        (420, 800),
        TM + hybrid(1, 2),
        layers=((Material(2.6), 3),),
        substrate=SILVER,
        mesh=SMALL_MESH | {"h_body": 6},
    ),
    "check_cone_on_bragg_mirror": LayeredDevice(
        "A semiconductor frustum on a Bragg mirror of four pairs, on glass",
        (frustum(Material(12.5 + 0.02j), 230, 0, 240, 180),),
        (820, 1350),
        min_q=7,
        layers=4 * BRAGG_PAIR,
        substrate=OXIDE,
        mesh={"order": 5, "levels": 4, "h_outside": 200, "margin": 150, "width": 550},
    ),
    "check_gold_disk_on_ito": LayeredDevice(
        "A gold disk on 20 nm of ITO, on glass",
        (frustum(GOLD, 75, 0, 25),),
        (660, 1050),
        TM + hybrid(1, 2),
        min_q=3,
        layers=((ITO, 20),),
        substrate=Material(2.3),
        mesh=SMALL_MESH | {"levels": 7, "h_body": 20, "h_outside": 130},
    ),
    "check_ring_on_absorber": LayeredDevice(
        "A dielectric ring on a strongly absorbing half space",
        (Part(Material(13), ((70, 0), (260, 0), (260, 300), (70, 300))),),
        (850, 1600),
        substrate=Material(4 + 9j),
        mesh={"order": 5, "levels": 4, "h_outside": 200, "margin": 150},
    ),
    "check_disk_in_dye": LayeredDevice(
        "A disk on a nitride film on glass, in a dispersive and absorbing dye solution",
        (frustum(Material(15 + 0.1j), 140, 0, 130),),
        (600, 1000),
        medium=DYE_SOLUTION,
        layers=((Material(4.1), 60),),
        substrate=OXIDE,
        mesh=SMALL_MESH | {"levels": 4, "h_body": 45, "h_outside": 130},
    ),
}
