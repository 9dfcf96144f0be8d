"""Bodies of revolution of dispersive materials, in nm, for the finite elements and for `rse` alike.

The first five were at hand while the solver was built. The others are `UNSEEN`: they were added
afterwards, to test the error bars.
"""

from dataclasses import dataclass, field

HBAR_C = 197.3269804  # eV nm
Point = tuple[float, float]


@dataclass(frozen=True)
class Material:
    """eps = constant + Σ weight / (resonance² - E² - i damping E), with E in eV."""

    constant: complex
    poles: tuple[tuple[float, float, float], ...] = ()

    def eps(self, k: complex) -> complex:
        e = HBAR_C * k
        return self.constant + sum(w / (r * r - e * e - 1j * d * e) for w, r, d in self.poles)

    def for_rse(self):
        import rse  # the finite elements do without it

        poles = [
            rse.Lorentz(w / r**2, r, d) if r else rse.Drude(w**0.5, d) for w, r, d in self.poles
        ]
        return rse.Dispersive(self.constant, poles) if poles else self.constant


@dataclass(frozen=True)
class Part:
    """Its section in the plane (rho, z). Parts may touch, but do not overlap."""

    material: Material
    outline: tuple[Point, ...] = ()  # a polygon, anticlockwise
    ellipse: tuple[float, ...] = ()  # or rho, z, half width and half height

    @property
    def reach(self) -> float:
        if self.ellipse:
            return abs(complex(*self.ellipse[:2])) + max(self.ellipse[2:])
        return max(abs(complex(*point)) for point in self.outline)

    def for_rse(self, side: int):
        """As it is, or for side = -1 its mirror image."""
        import rse

        eps = self.material.for_rse()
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
    samples: int = 48  # of the finite elements' search in each block
    mesh: dict = field(default_factory=dict)  # what it needs beyond the usual `Setting`

    @property
    def radius(self) -> float:
        return max(part.reach for part in self.parts)

    @property
    def materials(self) -> list[Material]:
        return list(dict.fromkeys(part.material for part in self.parts))

    @property
    def parities(self) -> list[str | None]:
        return ["+", "-"] if self.mirror else [None]

    def for_rse(self) -> list:
        images = [part.for_rse(-1) for part in self.parts if self.mirror and part.above_mirror]
        return [part.for_rse(1) for part in self.parts] + images

    @property
    def options(self) -> dict:
        """Of `rse.solve`."""
        return {
            "wavelength": self.wavelength,
            "unit": "nm",
            "medium": self.medium,
            "min_q": self.min_q,
        }


# Models with plausible numbers, and no claim to be any measured sample.
GOLD = Material(9.5, ((8.95**2, 0, 0.069),))
SILVER = Material(3.7, ((9.1**2, 0, 0.018),))
ROD_METAL = Material(1, ((8.293471**2, 0, 0.0928079),))
EXCITON = Material(16, ((1.5, 1.9, 0.05),))
SEMICONDUCTOR = Material(1, ((124.0, 3.4, 0.12),))
POLAR_CRYSTAL = Material(6.5, ((0.0312, 0.0988, 0.0006),))

EXCITON_DISK = (frustum(EXCITON, 130, -35, 35),)
SMOOTH = {"order": 6, "h_body": 0.1}

UNSEEN = {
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
DEVICES = {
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
    **UNSEEN,
}
