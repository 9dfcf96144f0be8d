"""What the HDF5 files hold, in formats 1 to 6. These names are the files' own, and stay.

A mode's field is stored as its coefficients, so the order, norm and taper of the basis functions
are part of the format: a change to them needs a new version and a migration.
"""

from dataclasses import dataclass

from rse_solver.geometry.body import Body
from rse_solver.support.arrays import Array, Matrix


@dataclass(frozen=True)
class StoredFit:
    """The model that stood for a region's measured material, as oscillators in eV."""

    region: int
    eps_inf: float
    weight: tuple[float, ...]
    resonance: tuple[float, ...]
    damping: tuple[float, ...]
    axis: int = 0  # of a crystal


@dataclass(frozen=True)
class StoredNodes:
    """The real tensors between which a crystal was interpolated, and the error of that."""

    tensors: tuple[tuple[tuple[float, ...], ...], ...]
    error: float


@dataclass(frozen=True)
class StoredScene:
    """The bodies, and the basis sphere in the same coordinates."""

    bodies: tuple[Body, ...]
    radius: float
    origin: tuple[float, ...]
    medium: float
    fits: tuple[StoredFit, ...]
    nodes: tuple[StoredNodes, ...]  # for each crystal
    axes: Matrix  # as columns; those along which the blocks are labelled
    substrate: float | str | None  # its eps, or "pec"


@dataclass(frozen=True)
class StoredLabels:
    l: int | None
    polarization: str | None
    m: int | None
    parities: tuple[int, ...]
    members: tuple[int, ...]


@dataclass(frozen=True)
class StoredBasis:
    """Cut-offs are in units of the basis radius."""

    basis_eps: float
    kmax: float
    static: str
    kmax_static: float
    steps: int  # stepped shells
    accelerated: bool  # whether the states are tapered
    plasmon_mesh: float = 0.0  # how much finer the mesh was for plasmons; 0 without any
    band: tuple[float, ...] = ()  # on a substrate: the range of Re k, and the least Q


@dataclass(frozen=True)
class StoredBlock:
    labels: StoredLabels
    basis: StoredBasis
    size: tuple[int, ...]  # N1 and N2
    k: Array  # in units of the basis radius
    c: Array  # (functions, modes)


@dataclass(frozen=True)
class StoredModes:
    k: Array
    error: Array | None
    im_error: Array | None
    origin: Array  # for each mode, its block and its column there
    unit: str | None
    note: str
    scene: StoredScene | None  # None without a block
    blocks: tuple[StoredBlock, ...]
    fit_error: Array


@dataclass(frozen=True)
class StoredSweep:
    parameter: str
    values: Array
    rows: Array  # (values, branches): the row of each branch in each point, or -1
    points: tuple[StoredModes, ...]


@dataclass(frozen=True)
class StoredPart:
    members: tuple[int, ...]
    labels: Array  # l, mu and whether it is TE, for each wave
    t: Array
    loss: Array


@dataclass(frozen=True)
class StoredScattering:
    k: Array
    error: Array
    unit: str | None
    scene: StoredScene
    parts: tuple[StoredPart, ...]
    direction: tuple[float, ...] | None  # the only one for which the parts hold
