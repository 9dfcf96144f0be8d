"""The perturbation V_ij = ∫ E_i · Δeps E_j of Eq. (B2), as a matrix."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse

from rse_solver.basis import harmonics
from rse_solver.basis.channels import Basis, Channel
from rse_solver.operators import balls
from rse_solver.operators.shells import Rule, Zone
from rse_solver.operators.susceptibility import CRYSTAL_REACH
from rse_solver.support.arrays import Array

NO_HEIGHT = 1e-14  # a smaller Δeps is the rounding of two equal permittivities
_NO_ENTRY = 1e-12  # of a sparse matrix, relative to the largest in its block

Blocks = Iterator[tuple[Channel, Channel, Array]]


def perturbation(susceptibility: Rule, basis_eps: float) -> Rule:
    """The rule for Δeps: the body's permittivity less the basis sphere's."""
    whole_ball = susceptibility.balls.get(1.0, 0) + 1 - basis_eps
    return replace(susceptibility, balls=susceptibility.balls | {1.0: whole_ball})


def matrix(rule: Rule, rows: Basis, columns: Basis) -> Array:
    """∫ E_i · f E_j, for the function f of this rule. With f = Δeps this is Eq. (B2)."""
    result = np.zeros((rows.size, columns.size), rule.dtype)
    for zone in rule.zones if result.size else ():
        for row, column, block in _zone_blocks(rule, zone, rows, columns):
            result[row.functions, column.functions] += block
            if rows is columns and row is not column:
                result[column.functions, row.functions] += block.T
    for row, column, block in _radial_blocks(rule, rows, columns):
        shape = len(row.mus), len(row.family), len(column.mus), len(column.family)
        view = row.split(result)[..., column.functions].reshape(shape)
        for i in range(len(row.mus)):
            view[i, :, i] += block
    return result


def sparse(rule: Rule, rows: Basis, columns: Basis) -> scipy.sparse.csr_array:
    """The same for one uniform zone, which joins few harmonics."""
    (zone,) = rule.zones
    entries = []
    for row, column, block in _zone_blocks(rule, zone, rows, columns):
        i, j = np.nonzero(abs(block) > _NO_ENTRY * abs(block).max())
        entries.append((block[i, j], i + row.functions.start, j + column.functions.start))
        if rows is columns and row is not column:
            entries.append((block[i, j], j + column.functions.start, i + row.functions.start))
    if not entries:
        return scipy.sparse.csr_array((rows.size, columns.size))
    values, i, j = map(np.concatenate, zip(*entries, strict=True))
    return scipy.sparse.csr_array((values, (i, j)), shape=(rows.size, columns.size))


def _radial_blocks(rule: Rule, rows: Basis, columns: Basis) -> Blocks:
    """Balls and shells couple only functions with the same harmonics."""
    heights = {radius: height for radius, height in rule.balls.items() if abs(height) > NO_HEIGHT}
    if not heights and not rule.shells:
        return
    tables = [(list(rows.radial(r)), w, list(columns.radial(r))) for r, w in rule.shells]
    by_harmonics: dict[tuple[int, tuple[int, ...]], list[tuple[int, Channel]]] = {}
    for j, column in enumerate(columns):
        by_harmonics.setdefault((column.family.l, column.family.harmonics), []).append((j, column))
    for i, row in enumerate(rows):
        for j, column in by_harmonics.get((row.family.l, row.family.harmonics), ()):
            for radius, height in heights.items():
                yield row, column, height * balls.overlap(row.family, column.family, radius)
            for left, weights, right in tables:
                yield row, column, np.tensordot(left[i] * weights, right[j], ([0, 2], [0, 2]))


def _zone_blocks(rule: Rule, zone: Zone, rows: Basis, columns: Basis) -> Blocks:
    """If both bases are one, only those on and above the diagonal."""
    symmetric = rows is columns
    right = list(columns.radial(zone.r))
    left = right if symmetric else rows.radial(zone.r)
    angular_tables = _angular(rule, zone, rows, columns)
    reach = CRYSTAL_REACH if zone.uniform else np.inf
    degrees = np.array([column.family.l for column in columns])
    for index, (row, radial, angular) in enumerate(zip(rows, left, angular_tables, strict=True)):
        radial = radial * zone.dr
        coupled = np.flatnonzero(abs(degrees - row.family.l) <= reach)
        for j in coupled[coupled >= index] if symmetric else coupled:
            column = columns.channels[j]
            shape = len(radial), len(row.mus), len(right[j]), len(column.mus), -1
            between = angular[:, column.harmonics].reshape(shape)
            yield row, column, _contract(radial, between, right[j])


def azimuthal_table(basis: Basis, phi: Array | None) -> Array:
    """Shape (r theta phi, mus, angles). Around a ring, each squares to one."""
    if phi is None:
        return np.ones((3, 1, 1))
    return np.stack([harmonics.azimuthal(mu, phi) for mu in basis.by_mu], axis=1)


def _angular(rule: Rule, zone: Zone, rows: Basis, columns: Basis) -> Iterator[Array]:
    """For each channel of rows, its harmonics' overlaps with all: (own, all, radii)."""
    left = rows.polar(rule.theta)
    right = columns.polar(rule.theta).reshape(columns.l.size, -1)
    coupling = _coupling(rule, zone, rows, columns)
    groups = [(own, right[own].T.copy()) for own in columns.by_mu.values()]
    _, mu_index = np.unique(rows.mu, return_inverse=True)
    for row in rows:
        polar = left[row.harmonics, None]
        table = np.empty((len(polar), columns.l.size, coupling.shape[2]), coupling.dtype)
        for weights, (own, others) in zip(coupling, groups, strict=True):
            weights = weights[mu_index[row.harmonics]]
            if zone.tensor is None:
                weighted = polar * weights
            else:
                weighted = np.einsum("hat,hrabt->hrbt", polar[:, 0], weights)
            products = weighted.reshape(-1, len(others)) @ others
            table[:, own] = products.reshape(len(polar), -1, own.size).swapaxes(1, 2)
        yield table


def _coupling(rule: Rule, zone: Zone, rows: Basis, columns: Basis) -> Array:
    """Summed over phi: (mu of the column, mu of the row, radius, r theta phi, theta).

    With a tensor, the row and the column each have an axis for the component.
    """
    left, right = (azimuthal_table(basis, rule.phi) for basis in (rows, columns))
    if zone.tensor is None:
        pairs = left[:, :, None] * right[:, None]
        return np.tensordot(pairs, zone.weights, 1).transpose(2, 1, 4, 0, 3).copy()
    local = rule.local(zone.tensor)
    shape = right.shape[1], left.shape[1], zone.weights.shape[2], 3, 3, rule.theta.size
    coupling = np.empty(shape, np.result_type(local, zone.weights))
    for a, b in np.ndindex(3, 3):
        weights = zone.weights * local[..., a, b, None]
        pairs = left[a] * right[b][:, None]
        coupling[..., a, b, :] = np.tensordot(pairs, weights, 1).swapaxes(2, 3)
    return coupling


def _contract(left: Array, angular: Array, right: Array) -> Array:
    """Σ left[c, a, r] angular[c, m, d, n, r] right[d, b, r], as a matrix [(m, a), (n, b)].

    Below, each letter is the length of its axis.
    """
    c, a, r = left.shape
    d, b, _ = right.shape
    _, m, _, n, angular_radii = angular.shape
    if angular_radii == 1:  # the integral factorises
        radial = (left.reshape(-1, r) @ right.reshape(-1, r).T).reshape(c, a, d, b)
        by_kinds = radial.swapaxes(1, 2).reshape(c * d, -1)
        product = angular.transpose(1, 3, 0, 2, 4).reshape(-1, c * d) @ by_kinds
        return product.reshape(m, n, a, b).swapaxes(1, 2).reshape(m * a, -1)
    inner = np.einsum("cmdnr,dbr->mnbcr", angular, right, order="C").reshape(m, n * b, -1)
    return (left.swapaxes(0, 1).reshape(a, -1) @ inner.swapaxes(1, 2)).reshape(m * a, -1)
