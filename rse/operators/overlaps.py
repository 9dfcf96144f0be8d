"""The perturbation V_ij = ∫ E_i · Δeps E_j of Eq. (B2), as a matrix."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rse.basis import harmonics
from rse.basis.channels import Basis, Channel
from rse.operators import balls, shells
from rse.operators.problem import Problem
from rse.operators.shells import RegionRules, Rule, Zone
from rse.support.arrays import Array

NO_HEIGHT = 1e-14  # a smaller Δeps is the rounding of two equal permittivities
_DEGREE_MULTIPLE = 4  # grids are rounded up to this in l, so that the blocks share one


def region_rules(problem: Problem, basis: Basis) -> RegionRules:
    """Good for any product of two functions of this basis."""
    top = 0 if problem.block.dimension == 1 else int(basis.l.max(initial=0))
    top = _DEGREE_MULTIPLE * int(np.ceil(top / _DEGREE_MULTIPLE))
    cut = max(problem.kmax, problem.kmax_static)
    return shells.region_rules(problem.scene, cut, top, problem.stepped_shells)


def perturbation(susceptibility: Rule, basis_eps: float) -> Rule:
    """The rule for Δeps: the body's permittivity less the basis sphere's."""
    whole_ball = susceptibility.balls.get(1.0, 0) + 1 - basis_eps
    return replace(susceptibility, balls=susceptibility.balls | {1.0: whole_ball})


def matrix(rule: Rule, rows: Basis, columns: Basis) -> Array:
    """∫ E_i · f E_j, for the function f of this rule. With f = Δeps this is Eq. (B2)."""
    result = np.zeros((rows.size, columns.size), rule.dtype)
    if result.size:
        for zone in rule.zones:
            _add_zone(result, rule, zone, rows, columns)
    for row, column, block in _ball_blocks(rule, rows, columns):
        shape = len(row.mus), len(row.family), len(column.mus), len(column.family)
        view = row.split(result)[..., column.functions].reshape(shape)
        for i in range(len(row.mus)):
            view[i, :, i] += block
    return result


def _ball_blocks(
    rule: Rule, rows: Basis, columns: Basis
) -> Iterator[tuple[Channel, Channel, Array]]:
    """Uniform balls couple only functions with the same harmonics."""
    heights = {radius: height for radius, height in rule.balls.items() if abs(height) > NO_HEIGHT}
    if not heights:
        return
    by_harmonics: dict[tuple[int, tuple[int, ...]], list[Channel]] = {}
    for column in columns:
        by_harmonics.setdefault((column.family.l, column.family.harmonics), []).append(column)
    for row in rows:
        for column in by_harmonics.get((row.family.l, row.family.harmonics), ()):
            terms = (h * balls.overlap(row.family, column.family, r) for r, h in heights.items())
            yield row, column, np.asarray(sum(terms))


def _add_zone(result: Array, rule: Rule, zone: Zone, rows: Basis, columns: Basis) -> None:
    symmetric = rows is columns
    right = list(columns.radial(zone.r))
    left = right if symmetric else rows.radial(zone.r)
    angular_tables = _angular(rule, zone, rows, columns)
    for index, (row, radial, angular) in enumerate(zip(rows, left, angular_tables, strict=True)):
        first = index if symmetric else 0
        radial = radial * zone.dr
        for column, other in zip(columns.channels[first:], right[first:], strict=True):
            shape = len(radial), len(row.mus), len(other), len(column.mus), -1
            block = _contract(radial, angular[:, column.harmonics].reshape(shape), other)
            result[row.functions, column.functions] += block
            if symmetric and row is not column:
                result[column.functions, row.functions] += block.T


def azimuthal_table(basis: Basis, phi: Array | None) -> Array:
    """Shape (r theta phi, mus, angles). Around a ring, each squares to one."""
    if phi is None:
        return np.ones((3, 1, 1))
    return np.stack([harmonics.azimuthal(mu, phi) for mu in basis.by_mu], axis=1)


def _angular(rule: Rule, zone: Zone, rows: Basis, columns: Basis) -> Iterator[Array]:
    """For each channel of rows, its harmonics' overlaps with all: (own, all, radii)."""
    left = rows.polar(rule.theta)
    right = columns.polar(rule.theta).reshape(columns.l.size, -1)
    pairs = (
        azimuthal_table(rows, rule.phi)[:, :, None] * azimuthal_table(columns, rule.phi)[:, None]
    )
    # (mu of the column, mu of the row, radius, r theta phi, theta)
    coupling = np.tensordot(pairs, zone.weights, 1).transpose(2, 1, 4, 0, 3).copy()
    groups = [(own, right[own].T.copy()) for own in columns.by_mu.values()]
    _, mu_index = np.unique(rows.mu, return_inverse=True)
    for row in rows:
        polar = left[row.harmonics, None]
        table = np.empty((len(polar), columns.l.size, coupling.shape[2]), coupling.dtype)
        for weights, (own, others) in zip(coupling, groups, strict=True):
            weighted = (polar * weights[mu_index[row.harmonics]]).reshape(-1, len(others))
            table[:, own] = (weighted @ others).reshape(len(polar), -1, own.size).swapaxes(1, 2)
        yield table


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
