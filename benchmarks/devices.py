"""Bodies of revolution of real materials, in nm, for the finite elements and for `rse` alike.

The constants of the error estimates were set on all but the bodies of `VALIDATION`.
"""

from dataclasses import dataclass, field, replace

import numpy as np

HBAR_C = 197.3269804  # eV nm
Point = tuple[float, float]


# Functions of rho and z. `f` has exp and cos: it is NumPy, or NGSolve.
PROFILES = {
    "parabola": lambda rho, z, f: 1 - 0.5 * (rho / 300) ** 2,
    "ramp": lambda rho, z, f: 1 + z / 500 + 0.02j * (1 - z / 150),
    "bell": lambda rho, z, f: 1 + 1.5 * f.exp(-(rho**2 + 2 * (z - 60) ** 2) / 200**2),
    "ripple": lambda rho, z, f: 1 + 0.25 * f.cos(z / 55),
    "slope": lambda rho, z, f: 1.6 - rho / 400 + (z / 300) ** 2,
}


@dataclass(frozen=True)
class Material:
    """eps = constant + Σ weight / (resonance² - E² - i damping E), with E in eV.

    A crystal has another material `along` z. A constant may be multiplied by a `profile`.
    """

    constant: complex
    poles: tuple[tuple[float, float, float], ...] = ()
    along: "Material | None" = None
    profile: str = ""

    def eps(self, k: complex) -> complex:
        e = HBAR_C * k
        return self.constant + sum(w / (r * r - e * e - 1j * d * e) for w, r, d in self.poles)

    def for_rse(self):
        import rse  # the finite elements do without it

        if self.profile:
            shape = PROFILES[self.profile]
            return rse.Graded(lambda x, y, z: self.constant * shape(np.hypot(x, y), z, np))
        poles = [
            rse.Lorentz(w / r**2, r, d) if r else rse.Drude(w**0.5, d) for w, r, d in self.poles
        ]
        across = rse.Dispersive(self.constant, poles) if poles else self.constant
        return (across, across, self.along.for_rse()) if self.along else across


def uniaxial(across: complex, along: complex) -> Material:
    return Material(across, along=Material(along))


@dataclass(frozen=True)
class Part:
    """Its section in the plane (rho, z). Parts may touch, but do not overlap."""

    material: Material
    outline: tuple[Point, ...] = ()  # a polygon, anticlockwise
    ellipse: tuple[float, ...] = ()  # or rho, z, half width and half height
    rounding: float = 0  # of the edges of a `frustum`

    @property
    def reach(self) -> float:
        if self.ellipse:
            return abs(complex(*self.ellipse[:2])) + max(self.ellipse[2:])
        return max(abs(complex(*point)) for point in self.outline)

    @property
    def corners(self) -> list[Point]:
        """Those of its outline that are edges, or tips on the axis."""
        if self.rounding:
            return []
        heights = {z for rho, z in self.outline if rho}
        return [(rho, z) for rho, z in self.outline if rho or z not in heights]

    def for_rse(self, side: int):
        """As it is, or for side = -1 its mirror image."""
        import rse

        eps = self.material.for_rse()
        if self.rounding:
            (_, low), (radius, _), (top, high), _ = self.outline
            sizes = {"radius": radius, "top_radius": top, "height": high - low}
            middle = (0, 0, (low + high) / 2)
            return rse.Cone(**sizes, rounding=self.rounding, center=middle, eps=eps)
        if self.outline:
            return rse.Revolved(outline=[(rho, side * z) for rho, z in self.outline], eps=eps)
        rho, z, width, height = self.ellipse
        place = {"center": (0, 0, side * z), "eps": eps}
        if rho:
            return rse.Torus(major_radius=rho, minor_radius=width, **place)
        return rse.Spheroid(radius=width, height=2 * height, **place)

    @property
    def above_mirror(self) -> bool:
        return (self.ellipse[1] if self.ellipse else min(z for _, z in self.outline)) > 0


def frustum(material: Material, radius: float, low: float, high: float, top: float = 0) -> Part:
    return Part(material, ((0, low), (radius, low), (top or radius, high), (0, high)))


def rounded(part: Part, radius: float) -> Part:
    return replace(part, rounding=radius)


def hybrid(*numbers: int) -> tuple[tuple[int, str], ...]:
    return tuple((m, "hybrid") for m in numbers)


TM = ((0, "TM"),)
TE = ((0, "TE"),)


@dataclass(frozen=True)
class Device:
    """With a `mirror` plane z = 0, a part wholly above it stands for its image too."""

    about: str
    parts: tuple[Part, ...]
    wavelength: tuple[float, float]
    blocks: tuple[tuple[int, str], ...] = TE + TM + hybrid(1, 2)
    medium: float = 1
    mirror: bool = True
    min_q: float = 3
    samples: int = 48  # of the finite elements' search in each block; 0 asks for no modes
    mesh: dict = field(default_factory=dict)  # what it needs beyond the usual `Setting`
    substrate: float | str | None = None  # eps of z < 0, or "pec"
    probes: tuple[tuple[float, float, float], ...] = ()  # where the field of oblique light is kept

    @property
    def radius(self) -> float:
        return max(part.reach for part in self.parts)

    @property
    def materials(self) -> list[Material]:
        return list(dict.fromkeys(part.material for part in self.parts))

    @property
    def parities(self) -> list[str | None]:
        if self.substrate == "pec":
            return ["-"]
        return ["+", "-"] if self.mirror else [None]

    def for_rse(self) -> list:
        images = [part.for_rse(-1) for part in self.parts if self.mirror and part.above_mirror]
        return [part.for_rse(1) for part in self.parts] + images

    @property
    def options(self) -> dict:
        """Of `rse.solve`."""
        return self.surroundings | {"wavelength": self.wavelength, "min_q": self.min_q}

    @property
    def surroundings(self) -> dict:
        """Of `rse.scatter` too."""
        return {"unit": "nm", "medium": self.medium, "substrate": self.substrate}


def standing(substrate: float | str, *arguments, **options) -> Device:
    return Device(*arguments, **options, substrate=substrate, mirror=False)


# Models with plausible numbers, and no claim to be any measured sample.
GOLD = Material(9.5, ((8.95**2, 0, 0.069),))
SILVER = Material(3.7, ((9.1**2, 0, 0.018),))
ROD_METAL = Material(1, ((8.293471**2, 0, 0.0928079),))
EXCITON = Material(16, ((1.5, 1.9, 0.05),))
SEMICONDUCTOR = Material(1, ((124.0, 3.4, 0.12),))
POLAR_CRYSTAL = Material(6.5, ((0.0312, 0.0988, 0.0006),))

EXCITON_DISK = (frustum(EXCITON, 130, -35, 35),)
SMOOTH = {"order": 6, "h_body": 0.1}

MORE_DISPERSIVE = {
    "metal_disk": Device(
        "A gold disk in water", (frustum(GOLD, 60, -15, 15),), (560, 1100), hybrid(1, 2, 3), 1.77
    ),
    "metal_torus": Device(
        "A gold torus",
        (Part(GOLD, ellipse=(40, 0, 10, 10)),),
        (480, 1200),
        hybrid(1, 2, 3, 4),
        mesh=SMOOTH,
    ),
    "metal_plate": Device(
        "An oblate silver spheroid in glass",
        (Part(SILVER, ellipse=(0, 0, 45, 10)),),
        (385, 900),
        TM + hybrid(1, 2, 3, 5),
        2.25,
        mesh={"order": 6, "h_body": 0.07},
    ),
    "metal_gap": Device(
        "Two silver spheres of unlike size, 1.5 nm apart",
        (Part(SILVER, ellipse=(0, -22, 30, 30)), Part(SILVER, ellipse=(0, 27.5, 18, 18))),
        (325, 700),
        TM + hybrid(1, 2),
        mirror=False,
        samples=100,
        mesh={"order": 6, "h_body": 0.04},
    ),
    "metal_sandwich": Device(
        "Two gold disks with glass between them",
        (frustum(Material(2.1), 70, -6, 6), frustum(GOLD, 70, 6, 30)),
        (640, 1500),
        TM + hybrid(1, 2),
    ),
    "metal_on_semiconductor": Device(
        "A gold spheroid above a dispersive frustum",
        (frustum(SEMICONDUCTOR, 110, -100, 20, 90), Part(GOLD, ellipse=(0, 70, 20, 40))),
        (530, 1000),
        mirror=False,
        mesh={"order": 6, "h_body": 0.08},
    ),
    "polar_pillar": Device(
        "A pillar of a polar crystal, where its eps is negative",
        (frustum(POLAR_CRYSTAL, 300, -900, 900),),
        (11100, 12300),
        TM + hybrid(1),
    ),
    "semiconductor_ring": Device(
        "A dispersive ring",
        (Part(SEMICONDUCTOR, ((60, -70), (180, -70), (180, 70), (60, 70))),),
        (560, 1100),
        TE + TM + hybrid(1, 2, 3),
    ),
}
DISPERSIVE = {
    "metal_rod": Device(
        "A flat-ended Drude rod",
        (frustum(ROD_METAL, 15, -50, 50),),
        (500, 1200),
        TM + hybrid(1),
        2.25,
    ),
    "metal_spheroid": Device(
        "A prolate gold spheroid in water",
        (Part(GOLD, ellipse=(0, 0, 15, 50)),),
        (520, 1000),
        TM + hybrid(1),
        1.77,
        mesh=SMOOTH,
    ),
    "metal_dimer": Device(
        "Two gold spheres with a gap of 4 nm",
        (Part(GOLD, ellipse=(0, 32, 30, 30)),),
        (500, 900),
        TM + hybrid(1),
        1.77,
        mesh={"order": 6, "h_body": 0.07},
    ),
    "exciton_below": Device("A disk, on the red side of its exciton", EXCITON_DISK, (675, 950)),
    "exciton_above": Device("The same disk, on the blue side", EXCITON_DISK, (450, 620)),
    **MORE_DISPERSIVE,
}

MORE_INHOMOGENEOUS = {
    "crystal_cone": Device(
        "A frustum of a lossy crystal, in water",
        (frustum(uniaxial(9 + 0.05j, 14 + 0.8j), 280, -150, 150, 170),),
        (900, 2000),
        medium=1.77,
        mirror=False,
    ),
    "crystal_ring": Device(
        "A ring of a strongly anisotropic crystal",
        (Part(uniaxial(20, 4), ((110, -100), (300, -100), (300, 100), (110, 100))),),
        (800, 2200),
        TE + TM + hybrid(1, 2, 3),
    ),
    "crystal_stack": Device(
        "Two unlike crystals, and an isotropic disk between them",
        (
            frustum(uniaxial(16, 7), 260, -200, -60),
            frustum(Material(4), 260, -60, 20),
            frustum(uniaxial(8, 12), 200, 20, 200),
        ),
        (850, 2000),
        mirror=False,
    ),
    "crystal_exciton": Device(
        "A disk with an exciton that is polarised across its axis",
        (frustum(replace(EXCITON, along=Material(6.3)), 150, -50, 50),),
        (680, 1100),
    ),
    "crystal_dimer": Device(
        "Two spheroids with dispersion along both axes",
        (
            Part(
                replace(SEMICONDUCTOR, along=Material(3, ((60.0, 4.0, 0.3),))),
                ellipse=(0, 95, 130, 85),
            ),
        ),
        (560, 1100),
        mesh=SMOOTH,
    ),
    "metal_on_crystal": Device(
        "A gold spheroid above a crystal",
        (frustum(uniaxial(13, 6), 120, -100, 20), Part(GOLD, ellipse=(0, 66, 20, 40))),
        (530, 1000),
        mirror=False,
        mesh={"order": 6, "h_body": 0.08},
    ),
    "graded_cone": Device(
        "A frustum whose eps and loss change along its axis",
        (frustum(Material(10, profile="ramp"), 300, -150, 150, 220),),
        (900, 2200),
        mirror=False,
    ),
    "graded_spheroid": Device(
        "A spheroid with a bell of high eps off its centre",
        (Part(Material(5, profile="bell"), ellipse=(0, 0, 280, 360)),),
        (850, 2200),
        mirror=False,
        mesh=SMOOTH,
    ),
    "graded_pillar": Device(
        "A pillar whose eps ripples along its axis, in glass",
        (frustum(Material(12, profile="ripple"), 170, -380, 380),),
        (800, 1700),
        medium=2.1,
        mesh={"h_body": 0.15},
    ),
    "graded_ring": Device(
        "A graded ring about a dispersive core",
        (
            frustum(SEMICONDUCTOR, 120, -60, 60),
            Part(Material(8, profile="slope"), ((120, -110), (280, -110), (280, 110), (120, 110))),
        ),
        (750, 1800),
    ),
    "crystal_pillar": Device(
        "A pillar of a positive crystal",
        (frustum(uniaxial(5.5, 11), 230, -330, 330),),
        (750, 1900),
        TE + TM + hybrid(1, 2, 3),
    ),
    "crystal_flake": Device(
        "A thin disk of a layered crystal, in glass",
        (frustum(uniaxial(19 + 0.2j, 7), 420, -55, 55),),
        (850, 2000),
        TE + TM + hybrid(1, 2, 3, 4),
        2.1,
    ),
    "crystal_torus": Device(
        "A crystal torus",
        (Part(uniaxial(13, 8), ellipse=(230, 0, 120, 120)),),
        (800, 2200),
        TE + TM + hybrid(1, 2, 3),
        mesh=SMOOTH,
    ),
    "graded_tip": Device(
        "A pointed cone with a bell of high eps",
        (Part(Material(6, profile="bell"), ((0, -160), (330, -160), (0, 330))),),
        (700, 1800),
        mirror=False,
    ),
    "graded_on_crystal": Device(
        "A graded disk on a wider crystal",
        (
            frustum(uniaxial(7, 10), 320, -150, -20),
            frustum(Material(13, profile="parabola"), 250, -20, 160),
        ),
        (850, 2000),
        TE + TM + hybrid(1, 2, 3),
        mirror=False,
    ),
    "graded_tube": Device(
        "A tube whose eps ripples along its axis",
        (Part(Material(11, profile="ripple"), ((90, -220), (260, -220), (260, 220), (90, 220))),),
        (800, 2000),
        TE + TM + hybrid(1, 2, 3),
    ),
}
SIMPLE_INHOMOGENEOUS = {
    "uniaxial_disk": Device(
        "A van der Waals disk", (frustum(uniaxial(17, 6.5), 300, -120, 120),), (900, 2400)
    ),
    "uniaxial_sphere": Device(
        "A rutile sphere", (Part(uniaxial(6.1, 7.5), ellipse=(0, 0, 300, 300)),), (700, 1800)
    ),
    "graded_cylinder": Device(
        "A rod whose eps falls from 12 on its axis to 6",
        (frustum(Material(12, profile="parabola"), 300, -200, 200),),
        (900, 2200),
    ),
}
INHOMOGENEOUS = SIMPLE_INHOMOGENEOUS | MORE_INHOMOGENEOUS

SILICON = Material(12.25)
GLASS = 2.1025
# In the body, beside it and above it, within the substrate, and far from all.
PROBES = (
    (110, 60, 130),
    (-230, 90, 50),
    (380, 120, 60),
    (40, -150, 330),
    (120, 80, -50),
    (-350, 200, -120),
    (900, -300, 150),
    (-500, 400, -700),
)
ROUNDED = {
    "rounded_disk": Device(
        "A disk with rounded edges",
        (rounded(frustum(Material(12.46), 242, -110, 110), 50),),
        (750, 2000),
        mesh={"order": 6, "h_body": 0.15},
    ),
    "metal_capsule": Device(
        "A gold nanorod with round caps, in water",
        (rounded(frustum(GOLD, 12, -40, 40), 12),),
        (520, 1100),
        TM + hybrid(1),
        1.77,
        mesh={"order": 6, "h_body": 0.08},
    ),
}
STANDING = {
    "disk_on_glass": standing(
        GLASS,
        "A silicon disk on glass",
        (frustum(SILICON, 300, 0, 240),),
        (900, 2400),
        probes=PROBES,
    ),
    "disk_on_sapphire": standing(
        3.1,
        "An absorbing disk on sapphire, in water",
        (frustum(Material(14 + 0.15j), 120, 0, 150),),
        (480, 1100),
        medium=1.77,
    ),
    "metal_disk_on_glass": standing(
        2.25, "A gold disk on glass", (frustum(GOLD, 60, 0, 30),), (580, 1000), hybrid(1, 2)
    ),
    "sphere_on_glass": standing(
        GLASS,
        "A silicon sphere that touches glass at a point",
        (Part(SILICON, ellipse=(0, 200, 200, 200)),),
        (750, 1800),
        mesh={"order": 6, "h_body": 0.12},
    ),
    "cone_on_silicon": standing(
        12.25,
        "A lossy frustum above silicon, in water",
        (frustum(Material(13 + 0.4j), 280, 30, 290, 190),),
        (1000, 2000),
        medium=1.77,
        mesh={"h_air": 0.3},
        probes=PROBES[:-2],
    ),
    "gallery_on_glass": standing(
        GLASS,
        "The whispering-gallery modes of a disk on glass",
        (frustum(SILICON, 800, 0, 250),),
        (1250, 1700),
        hybrid(5, 8),
        min_q=30,
        mesh={"h_body": 0.12, "h_air": 0.3},
    ),
    "pillar_on_metal": standing(
        "pec",
        "A pillar of high eps on a ground plane",
        (frustum(Material(38), 200, 0, 170),),
        (1200, 3600),
    ),
    "graded_on_glass": standing(
        2.25,
        "A graded frustum on glass",
        (frustum(Material(12, profile="parabola"), 300, 0, 320, 240),),
        (900, 2200),
    ),
    "stack_under_oil": standing(
        1,
        "A dispersive pillar on a spacer, in a medium that is denser than the substrate",
        (frustum(Material(4), 130, 0, 40), frustum(SEMICONDUCTOR, 130, 40, 190)),
        (600, 1100),
        medium=2.25,
    ),
    "ring_on_sapphire": standing(
        3.1,
        "A ring on sapphire",
        (Part(SILICON, ((120, 0), (330, 0), (330, 220), (120, 220))),),
        (900, 2200),
        TE + TM + hybrid(1, 2, 3),
    ),
    "crystal_on_glass": standing(
        GLASS,
        "A van der Waals disk on glass",
        (frustum(uniaxial(17, 6.5), 280, 0, 180),),
        (900, 2200),
    ),
    "gold_above_glass": standing(
        2.25,
        "An oblate gold spheroid 3 nm above glass",
        (Part(GOLD, ellipse=(0, 15, 50, 12)),),
        (520, 1000),
        hybrid(1, 2, 3),
        mesh={"order": 6, "h_body": 0.07},
    ),
    "rounded_on_glass": standing(
        GLASS,
        "A frustum with rounded edges on glass",
        (rounded(frustum(Material(13 + 0.05j), 260, 0, 280, 210), 30),),
        (800, 2000),
        mesh={"order": 6, "h_body": 0.1},
    ),
    "torus_above_metal": standing(
        "pec",
        "A torus above a ground plane",
        (Part(Material(16), ellipse=(220, 190, 110, 110)),),
        (850, 2400),
        TE + TM + hybrid(1, 2, 3),
        mesh=SMOOTH,
    ),
}


def ring(material: Material, radius: float, width: float, low: float, high: float) -> Part:
    inner, outer = radius - width / 2, radius + width / 2
    return Part(material, ((inner, low), (outer, low), (outer, high), (inner, high)))


def bragg_pillar(radius: float, spacer: float, pairs: int, *layers: tuple) -> tuple[Part, ...]:
    """The spacer, and the upper mirror. A layer is (eps, thickness); the spacer is as the last."""
    stack = [(layers[-1][0], spacer), *layers * pairs]
    z = np.cumsum([-spacer / 2, *(thickness for _, thickness in stack)]).tolist()
    return tuple(frustum(Material(eps), radius, *z[i : i + 2]) for i, (eps, _) in enumerate(stack))


WIDE_MESH = {"h_body": 0.06, "h_air": 0.2, "width": 0.6, "depth": 1.5, "levels": 4}
TALL_MESH = {"order": 4, "h_body": 0.12, "h_air": 0.3, "width": 1, "depth": 3, "levels": 2}
SMOOTH_WIDE_MESH = WIDE_MESH | {"order": 6, "h_body": 0.1, "levels": 5}
LARGE = {
    "microring": Device(
        "A silicon ring of 3 µm radius; a little loss keeps Q finite",
        (ring(Material(12.1 + 1e-4j), 3000, 500, -110, 110),),
        (1500, 1600),
        hybrid(30),
        medium=2.085,
        min_q=100,
        mesh=WIDE_MESH,
    ),
    "micropillar": Device(
        "A pillar with eight Bragg pairs on each side",
        bragg_pillar(750, 272, 8, (8.7, 80), (12.25, 68)),
        (900, 980),
        hybrid(1),
        min_q=50,
        mesh=TALL_MESH | {"order": 5},
    ),
    "long_spheroid": Device(
        "Polystyrene in water, 0.8 by 3 µm",
        (Part(Material(1.585**2), ellipse=(0, 0, 400, 1500)),),
        (600, 720),
        hybrid(1),
        medium=1.33**2,
        samples=0,
        mesh=SMOOTH_WIDE_MESH,
    ),
    "nitride_ring": Device(
        "A nitride ring of 4 µm radius in air",
        (ring(Material(4 + 2e-5j), 4000, 1000, -200, 200),),
        (1480, 1620),
        hybrid(22, 24),
        min_q=30,
        mesh=WIDE_MESH,
    ),
    "thin_ring": Device(
        "A silicon ring that is only 100 nm thick",
        (ring(Material(12.1 + 1e-4j), 2000, 700, -50, 50),),
        (1400, 1700),
        hybrid(14, 16),
        min_q=30,
        mesh=WIDE_MESH,
    ),
    "microdisk": Device(
        "A thin semiconductor disk of 2 µm across",
        (frustum(Material(11.4 + 1e-4j), 1000, -100, 100),),
        (900, 1050),
        hybrid(10, 15),
        min_q=30,
        mesh=WIDE_MESH,
    ),
    "oxide_pillar": Device(
        "A pillar with four pairs of oxides on each side",
        bragg_pillar(500, 260, 4, (2.1, 110), (5.8, 66)),
        (590, 680),
        hybrid(1, 2),
        min_q=30,
        mesh=TALL_MESH | {"order": 5},
    ),
    "wide_cylinder": Device(
        "A glass cylinder whose radius is ten radians of the light",
        (frustum(Material(2.25), 1000, -700, 700),),
        (600, 680),
        hybrid(1, 11),
        min_q=25,
        mesh=WIDE_MESH | {"h_body": 0.12, "depth": 2.5},
    ),
    "ring_on_oxide": standing(
        2.085,
        "A silicon ring of 1.5 µm radius on its oxide",
        (ring(Material(12.1 + 1e-4j), 1500, 480, 0, 220),),
        (1480, 1620),
        hybrid(14),
        min_q=100,
        mesh=WIDE_MESH | {"depth": 2.5},
    ),
    "flat_cell": Device(
        "An absorbing, oblate cell in water, 4 by 1.6 µm",
        (Part(Material(1.96 + 0.003j), ellipse=(0, 0, 2000, 800)),),
        (600, 700),
        hybrid(1),
        medium=1.33**2,
        samples=0,
        mesh=SMOOTH_WIDE_MESH,
    ),
}

# No constant of the solver was tuned on these bodies, so they are the test of its error estimates.
# All are made of cylinders and spheroids, so each can also be solved as a slightly elliptical body.
UP_TO_3 = TE + TM + hybrid(1, 2, 3)
VALIDATION = {
    "check_disk": Device(
        "A disk of a III-V semiconductor",
        (frustum(Material(10.4), 270, -95, 95),),
        (880, 1900),
        UP_TO_3,
    ),
    "check_rod": Device(
        "An absorbing rod in water",
        (frustum(Material(15 + 0.3j), 110, -210, 210),),
        (690, 1400),
        UP_TO_3,
        1.77,
    ),
    "check_lens": Device(
        "An oblate spheroid of titania",
        (Part(Material(6.2), ellipse=(0, 0, 310, 170)),),
        (680, 1400),
        UP_TO_3,
        mesh=SMOOTH,
    ),
    "check_mushroom": Device(
        "A wide disk on a narrow stem",
        (frustum(Material(8.5), 130, -190, 0), frustum(Material(12.8), 240, 0, 170)),
        (950, 1900),
        UP_TO_3,
        mirror=False,
    ),
    "check_crystal": Device(
        "A cylinder of a uniaxial crystal",
        (frustum(uniaxial(14, 9), 210, -130, 130),),
        (900, 1900),
        UP_TO_3,
    ),
    "check_gold_rice": Device(
        "A prolate gold spheroid in oil",
        (Part(GOLD, ellipse=(0, 0, 22, 58)),),
        (560, 1100),
        TM + hybrid(1),
        2.2,
        mesh=SMOOTH,
    ),
    "check_silver_lens": Device(
        "An oblate silver spheroid in water",
        (Part(SILVER, ellipse=(0, 0, 42, 17)),),
        (410, 800),
        TM + hybrid(1, 2, 3),
        1.77,
        mesh={"order": 6, "h_body": 0.09},
    ),
    "check_gold_coin": Device(
        "A gold disk with rounded edges, in glass",
        (rounded(frustum(GOLD, 48, -14, 14), 9),),
        (580, 1100),
        hybrid(1, 2),
        2.1,
        mesh={"order": 6, "h_body": 0.09},
    ),
    "check_exciton": Device(
        "A dispersive cylinder", (frustum(SEMICONDUCTOR, 105, -80, 80),), (540, 1000), UP_TO_3
    ),
    "check_pillar_on_glass": standing(
        2.3,
        "A tall silicon pillar on glass",
        (frustum(Material(12.1), 190, 0, 430),),
        (1000, 1900),
        UP_TO_3,
    ),
    "check_disk_on_diamond": standing(
        5.7,
        "An absorbing disk on diamond",
        (frustum(Material(17 + 0.2j), 160, 0, 150),),
        (720, 1500),
        UP_TO_3,
    ),
    "check_egg_above_glass": standing(
        2.25,
        "A prolate spheroid 15 nm above glass, in water",
        (Part(Material(13), ellipse=(0, 235, 160, 220)),),
        (800, 1600),
        UP_TO_3,
        1.77,
        mesh={"order": 6, "h_body": 0.12},
    ),
    "check_antenna": standing(
        "pec",
        "A ceramic cylinder on a ground plane",
        (frustum(Material(22), 170, 0, 210),),
        (1000, 2600),
        UP_TO_3,
    ),
    "check_silver_above_glass": standing(
        2.25,
        "An oblate silver spheroid 6 nm above glass",
        (Part(SILVER, ellipse=(0, 22, 44, 16)),),
        (375, 700),
        hybrid(1, 2),
        mesh={"order": 6, "h_body": 0.09},
    ),
}
DEVICES = DISPERSIVE | INHOMOGENEOUS | ROUNDED | STANDING | LARGE | VALIDATION
