"""The calibration devices on layered and metal substrates. Lengths are in nm."""

from .device import TE, TM, Material, Part, frustum, hybrid
from .layered_device import Emitter, LayeredDevice
from .materials import GLASS, GOLD, ITO, SILICON

OXIDE = Material(GLASS)
SPACER = Material(2.25)
# These finite-element settings suit a body of about 100 nm at visible wavelengths.
SMALL_MESH = {"order": 5, "h_body": 12, "h_outside": 90, "margin": 90, "width": 400, "depth": 2500}

LAYERED = {
    "disk_on_wafer": LayeredDevice(
        "A silicon disk on 1 µm of oxide, on silicon",
        (frustum(SILICON, 300, 0, 220),),
        (1100, 2200),
        layers=((OXIDE, 1000),),
        substrate=SILICON,
        emitter=Emitter(z=110, radius=30),
        mesh={"h_outside": 190, "depth": 6000},
    ),
    "disk_on_membrane": LayeredDevice(
        "A silicon disk on a free nitride film, which guides light",
        (frustum(SILICON, 300, 0, 240),),
        (1000, 2200),
        layers=((Material(4), 200),),
        emitter=Emitter(z=270, radius=12),
        mesh={"depth": 6000},
    ),
    "pillar_over_ito": LayeredDevice(
        "A pillar on oxide, ITO and glass",
        (frustum(Material(11), 465, 0, 635),),
        (1450, 1750),
        TE + hybrid(1),
        min_q=8,
        layers=((OXIDE, 350), (ITO, 300)),
        substrate=OXIDE,
        # With a steeper path, artefacts of the PML come close to a mode, and shift it by 1e-6.
        mesh={"order": 5, "levels": 4, "h_body": 110, "depth": 7000, "angle": 38},
    ),
    "disk_on_gold": LayeredDevice(
        "A silicon disk that stands on gold",
        (frustum(Material(14), 125, 0, 130),),
        (790, 1250),
        substrate=GOLD,
        emitter=Emitter(z=60, radius=15),
        mesh=SMALL_MESH | {"h_body": 30},
    ),
    "patch_on_mirror": LayeredDevice(
        "A gold disk on an 8 nm spacer on gold",
        (frustum(GOLD, 40, 0, 30),),
        (620, 1100),
        TM + hybrid(1),
        layers=((SPACER, 8),),
        substrate=GOLD,
        emitter=Emitter(z=-4, radius=2),
        mesh=SMALL_MESH | {"levels": 7},
    ),
    "particle_on_mirror": LayeredDevice(
        "A gold sphere 0.5 nm above a 1 nm spacer on gold",
        (Part(GOLD, ellipse=(0, 40.5, 40, 40)),),
        (560, 900),
        TM + hybrid(1),
        layers=((OXIDE, 1),),
        substrate=GOLD,
        emitter=Emitter(z=-0.5, radius=0.3),
        mesh=SMALL_MESH | {"h_body": 5},
    ),
}


def _sphere_over(about: str, substrate: Material, layers: tuple = ()) -> LayeredDevice:
    """Return a silicon sphere of radius 100 nm that lies 20 nm above these layers."""
    sphere = Part(SILICON, ellipse=(0, 120, 100, 100))
    return LayeredDevice(about, (sphere,), (600, 900), substrate=substrate, layers=layers)


# These devices share the reference file smuthi_sphere_over_layers.json, so they are not `DEVICES`.
SPHERE_OVER_LAYERS = {
    "oxide_on_silicon": _sphere_over(
        "A sphere above 100 nm of oxide on absorbing silicon",
        Material((3.5 + 0.02j) ** 2),
        ((OXIDE, 100),),
    ),
    "gold": _sphere_over("A sphere above a metal with a constant eps", Material(-12 + 1.2j)),
    "glass_control": _sphere_over("A sphere above glass", Material(2.25)),
}
