"""Resonances of dielectric bodies of revolution by hp finite elements with a radial PML.

In the meridian plane x = rho and y = z. Parity '+': E_rho and E_phi are even and E_z is odd
under z -> -z; '-': the opposite; None: the body has no mirror plane.

m > 0: E = e cos(m phi) - v sin(m phi) phi_hat with m e = grad(rho v) + rho w, v in H1 and
w in H(curl). No 1/rho remains, the axis needs no condition, and gradients are exactly w = 0.
m = 0: E_phi (TE) or H_phi (TM) equals rho v.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import netgen.occ as occ
import ngsolve as ng
import numpy as np

from .bodies import Body, disc
from .eigensolver import Select, arnoldi, within
from .pml import stretch


@dataclass(frozen=True)
class Setting:
    """The discretisation. Lengths are in units of the enclosing radius."""

    order: int
    levels: int  # geometric layers at each corner
    h_body: float = 0.22
    h_air: float = 0.4
    grading: float = 0.25
    start: float = 1.3  # the PML begins here,
    width: float = 2.0  # is meshed this thick,
    depth: float = 20.0  # and stands for a complex path of this length,
    slope: float = 0.7  # initial stretch
    angle: float = 60.0  # and direction (degrees)


def make_mesh(body: Body, s: Setting) -> ng.Mesh:
    """The half plane rho > 0 or, given a mirror plane, its upper half."""
    half = occ.WorkPlane().MoveTo(0, 0 if body.mirror else -20).Rectangle(20, 40).Face()
    solids = [part.section() * half for part in body.parts]
    air = ball = disc(0, 0, s.start * body.radius) * half
    for solid in solids:
        air = air - solid
    pml = disc(0, 0, (s.start + s.width) * body.radius) * half - ball
    for i, solid in enumerate(solids):
        solid.faces.name, solid.faces.maxh = f"body{i}", s.h_body * body.radius
    air.faces.name, pml.faces.name = "air", "pml"
    shape = occ.Glue([*solids, air, pml])
    for edge in shape.edges:
        edge.name = "mirror" if abs(edge.start[1]) + abs(edge.center[1]) < 1e-9 else "other"
    for vertex in shape.vertices:
        if any(np.hypot(vertex.p[0] - x, vertex.p[1] - y) < 1e-9 for x, y in body.corners):
            vertex.hpref = 1
    raw = occ.OCCGeometry(shape, dim=2).GenerateMesh(
        maxh=s.h_air * body.radius, grading=0.7, curvaturesafety=1.5, segmentsperedge=0.5
    )
    mesh = ng.Mesh(raw)
    if body.corners and s.levels:
        mesh.RefineHP(s.levels, s.grading)
    mesh.Curve(s.order + 1)
    return mesh


def field_and_curl(u: Any, m: int) -> tuple[ng.CF, ng.CF]:
    """The field of the unknowns u, and its curl, as (rho, z, phi) vectors, up to signs."""
    rho = ng.x
    if m == 0:
        g = ng.grad(u)
        return ng.CF((0, 0, rho * u)), ng.CF((-rho * g[1], 2 * u + rho * g[0], 0))
    v, w = u
    e = (rho * (ng.grad(v) + w) + ng.CF((v, 0))) / m
    return ng.CF((e, v)), ng.CF((-w[1], w[0], (rho * ng.curl(w) + w[1]) / m))


class Problem:
    """The pencil (A, M) for one m and, if m = 0, one polarisation. The PML's far side is free."""

    def __init__(self, body: Body, s: Setting, m: int, pol: str = "hybrid") -> None:
        self.body, self.m, self.pol = body, m, pol
        mesh, rho = make_mesh(body, s), ng.x
        scalar = ng.H1(mesh, order=s.order + 1, complex=True)
        self.space = scalar if m == 0 else scalar * ng.HCurl(mesh, order=s.order, complex=True)

        r, start, width = ng.sqrt(ng.x**2 + ng.y**2), s.start * body.radius, s.width * body.radius
        path, speed = stretch((r - start) / width, s.depth * body.radius, s.slope * width, s.angle)
        across = speed / width  # the PML's eps and mu, across and along the radius
        along = ((start + path) / r) ** 2 / across
        radial = ng.CF((ng.x / r, ng.y / r, 0))
        eps = mesh.MaterialCF({f"body{i}": p.eps for i, p in enumerate(body.parts)}, default=1)

        def form(u: ng.CF, v: ng.CF, plain: ng.CF, t: ng.CF, n: ng.CF) -> ng.BaseMatrix:
            a = ng.BilinearForm(self.space, symmetric=True)
            layer = t * (u * v) + (n - t) * (u * radial) * (v * radial)
            a += (rho * plain * (u * v)) * ng.dx("body.*|air", bonus_intorder=4)
            a += (rho * layer) * ng.dx("pml", bonus_intorder=4)
            return a.Assemble().mat

        (e, curl_e), (f, curl_f) = (field_and_curl(u, m) for u in self.space.TnT())
        self.stiffness = form(curl_e, curl_f, 1 / eps if pol == "TM" else 1, 1 / across, 1 / along)
        self.mass = form(e, f, 1 if pol == "TM" else eps, across, along)

    def solve(
        self, parity: str | None, shift: complex, wanted: Select, tol: float = 1e-6
    ) -> tuple[np.ndarray, np.ndarray]:
        """The wanted k around k^2 = shift, and their vectors."""
        free = self.space.FreeDofs()
        if parity == ("+" if self.pol == "TM" else "-"):
            free = free & ~self.space.GetDofs(self.space.mesh.Boundaries("mirror"))
        shifted = self.mass.CreateMatrix()
        shifted.AsVector().data = self.stiffness.AsVector() - complex(shift) * self.mass.AsVector()
        inverse = shifted.Inverse(free, inverse="sparsecholesky")
        return arnoldi(inverse, self.mass, shift, wanted, tol=tol)

    def scan(
        self, parity: str | None, edges: Iterable[float], wanted: Select, tol: float = 1e-6
    ) -> np.ndarray:
        """All wanted k between the first and last edges in Re k, one shift for each interval."""
        found = []
        for low, high in pairwise(edges):
            shift = (low**2 + high**2) / 2 * (1 - 0.1j)
            found.append(self.solve(parity, shift, within(low, high, wanted), tol)[0])
        return np.concatenate(found)

    def field(self, vector: np.ndarray, parity: str | None, points: np.ndarray) -> np.ndarray:
        """Cartesian E, for m > 0 and E_rho ~ cos(m phi), at Cartesian points short of the PML.

        The unconjugated integral of eps E.E over all space, PML included, is 1/2.
        """
        u = ng.GridFunction(self.space)
        u.vec.FV().NumPy()[:] = vector
        weighted = u.vec.CreateVector()
        weighted.data = self.mass * u.vec
        integral = np.pi * (2 if self.body.mirror else 1) * (vector @ weighted.FV().NumPy())

        x, y, z = points.T
        phi, flipped = np.arctan2(y, x), (z < 0) & self.body.mirror
        meridian = self.space.mesh(np.hypot(x, y), np.where(flipped, -z, z))
        e_rho, e_z, v = field_and_curl(u.components, self.m)[0](meridian).T
        cos, sin = np.cos(self.m * phi), np.sin(self.m * phi)
        e_rho, e_phi, e_z = e_rho * cos, -v * sin, e_z * cos
        e_x = e_rho * np.cos(phi) - e_phi * np.sin(phi)
        e_y = e_rho * np.sin(phi) + e_phi * np.cos(phi)
        e = np.stack([e_x, e_y, e_z], axis=1)
        e[flipped] *= (1, 1, -1) if parity == "+" else (-1, -1, 1)
        return np.asarray(e / np.sqrt(2 * integral))
