"""The perturbation V_ij = ∫ E_i · (eps - eps_basis) E_j, as a matrix."""

from collections.abc import Iterator

import numpy as np

from rse.basis import harmonics
from rse.basis.channels import Basis, Channel
from rse.geometry.scene import Scene
from rse.perturbation import balls
from rse.perturbation.shells import Shells, Zone
from rse.support.arrays import Array


def _ball_blocks(
    rows: Basis, columns: Basis, heights: dict[float, complex]
) -> Iterator[tuple[Channel, Channel, Array]]:
    """Uniform balls couple only functions with the same harmonics."""
    heights = {radius: height for radius, height in heights.items() if abs(height) > 1e-14}
    partners: dict[tuple[int, bool], list[Channel]] = {}
    for b in columns if heights else ():
        partners.setdefault((b.family.l, b.family.kind == "TE"), []).append(b)
    for a in rows:
        for b in partners.get((a.family.l, a.family.kind == "TE"), ()):
            terms = (h * balls.overlap(a.family, b.family, r) for r, h in heights.items())
            yield a, b, np.asarray(sum(terms))


def azimuthal_table(basis: Basis, phi: Array | None) -> Array:
    """Shape (r theta phi, orders, angles). Around a ring, each squares to one."""
    if phi is None:
        return np.ones((3, 1, 1))
    return np.stack([harmonics.azimuthal(mu, phi) for mu in basis.by_order], axis=1)


class Overlaps:
    """V for one scene."""

    def __init__(self, scene: Scene, shells: Shells, basis_eps: float) -> None:
        self.scene, self.shells, self.dtype = scene, shells, scene.materials.dtype
        self.balls = shells.balls | {1.0: shells.balls.get(1.0, 0) + 1 - basis_eps}

    def matrix(self, rows: Basis, columns: Basis) -> Array:
        result = np.zeros((rows.size, columns.size), self.dtype)
        for zone in self.shells.zones if result.size else ():
            self._add_zone(result, rows, columns, zone)
        for a, b, block in _ball_blocks(rows, columns, self.balls):
            view = a.split(result)[..., b.functions].reshape(
                -1, len(block), len(b.orders), len(b.family)
            )
            for i in range(len(a.orders)):
                view[i, :, i] += block
        return result

    def _add_zone(self, result: Array, rows: Basis, columns: Basis, zone: Zone) -> None:
        tables = list(columns.radial(zone.r))
        left = tables if rows is columns else rows.radial(zone.r)
        for index, (a, radial, angular) in enumerate(
            zip(rows, left, self._angular(rows, columns, zone), strict=True)
        ):
            first = index if rows is columns else 0  # the rest follows by symmetry
            radial = radial * zone.dr
            for b, other in zip(columns.channels[first:], tables[first:], strict=True):
                shape = len(radial), len(a.orders), len(other), len(b.orders), -1
                block = _contract(radial, angular[:, b.harmonics].reshape(shape), other)
                result[a.functions, b.functions] += block
                if rows is columns and a is not b:
                    result[b.functions, a.functions] += block.T

    def _angular(self, rows: Basis, columns: Basis, zone: Zone) -> Iterator[Array]:
        """For each channel of rows, its harmonics' overlaps with all: (own, all, radii)."""
        theta, phi = self.shells.theta, self.shells.phi
        left, right = rows.polar(theta), columns.polar(theta).reshape(columns.l.size, -1)
        pairs = azimuthal_table(rows, phi)[:, :, None] * azimuthal_table(columns, phi)[:, None]
        # (order of the column, order of the row, radius, r theta phi, theta)
        coupling = np.tensordot(pairs, zone.weights, 1).transpose(2, 1, 4, 0, 3).copy()
        groups = [(own, right[own].T.copy()) for own in columns.by_order.values()]
        order = np.unique(rows.mu, return_inverse=True)[1]
        for a in rows:
            polar = left[a.harmonics, None]
            table = np.empty((len(polar), columns.l.size, coupling.shape[2]), coupling.dtype)
            for weights, (own, others) in zip(coupling, groups, strict=True):
                weighted = (polar * weights[order[a.harmonics]]).reshape(-1, len(others))
                table[:, own] = (weighted @ others).reshape(len(polar), -1, own.size).swapaxes(1, 2)
            yield table


def _contract(left: Array, angular: Array, right: Array) -> Array:
    """Σ left[c, a, r] angular[c, m, d, n, r] right[d, b, r], as a matrix [(m, a), (n, b)]."""
    (c, a, r), (d, b, _), (_, m, _, n, radii) = left.shape, right.shape, angular.shape
    if radii == 1:  # the integral factorises
        radial = (left.reshape(-1, r) @ right.reshape(-1, r).T).reshape(c, a, d, b)
        by_kinds = radial.swapaxes(1, 2).reshape(c * d, -1)
        product = angular.transpose(1, 3, 0, 2, 4).reshape(-1, c * d) @ by_kinds
        return product.reshape(m, n, a, b).swapaxes(1, 2).reshape(m * a, -1)
    inner = np.einsum("cmdnr,dbr->mnbcr", angular, right, order="C").reshape(m, n * b, -1)
    return (left.swapaxes(0, 1).reshape(a, -1) @ inner.swapaxes(1, 2)).reshape(m * a, -1)
