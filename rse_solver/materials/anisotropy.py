"""A complex or dispersive tensor, as a sum of a few real ones (docs/beyond.md, "Crystals").

The electrostatic energy of a crystal is not linear in its tensor. But it is analytic, of the first
degree, and singular only where q·eps q = 0 for some direction q. So weights that reproduce eps
and every 1 / (q·eps q) from their values at some nodes reproduce the energy too.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import scipy.linalg

from rse_solver.linalg.quadrature import evenly_scattered
from rse_solver.support.arrays import Array, Matrix

_DIRECTIONS = 90  # q, besides the axes; several times the most nodes
_LINEAR_WEIGHT = 100  # of the entries among the features: most of the energy is linear in them
MOST_NODES = 24
_MOST_TARGETS = 100  # a smooth family of tensors needs no more
# Candidates for the nodes lie this far from a tensor's real part, in units of its imaginary part.
_OFFSETS = 1.2 * np.cos(np.linspace(0, np.pi, MOST_NODES + 1))
_LEAST_LOSS = 0.02  # a weaker imaginary part is followed this far, as it alone may set a Q
_ROUNDING = 1e-13
_STEP = 1e-5  # relative, of a central difference; it leaves about ten digits


@dataclass(frozen=True)
class Interpolation:
    """Its `nodes` are real, positive tensors with the trace 3."""

    nodes: tuple[Matrix, ...] = (((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)),)
    error: float = 0.0  # relative, at worst

    @cached_property
    def _factors(self) -> tuple[Array, ...]:
        return tuple(np.linalg.qr(_features(np.array(self.nodes)).T))

    def weights(self, tensors: Array) -> Array:
        """Shape (tensors, nodes)."""
        mean = _mean(tensors)
        if len(self.nodes) == 1:
            return mean[..., 0]
        orthonormal, triangle = self._factors
        projected = _features(tensors / mean) @ orthonormal
        return mean[..., 0] * scipy.linalg.solve_triangular(triangle, projected.T).T

    def slopes(self, tensors: Array, direction: Array) -> Array:
        """The derivatives of the weights, as each tensor moves in this direction."""
        step = _STEP * abs(_mean(tensors))
        ahead, behind = (self.weights(tensors + side * step * direction) for side in (1, -1))
        return (ahead - behind) / (2 * step[..., 0])


def _mean(tensors: Array) -> Array:
    return np.trace(tensors, axis1=1, axis2=2)[:, None, None] / 3


@cache
def _projectors() -> Array:
    """q q of each direction, flattened."""
    q = np.vstack([np.eye(3), 2 * evenly_scattered(_DIRECTIONS) - 1])
    return (q[:, :, None] * q[:, None]).reshape(-1, 9) / np.sum(q * q, axis=1, keepdims=True)


def _features(tensors: Array) -> Array:
    """For each tensor: its entries, and 1 / (q·eps q)."""
    entries = tensors.reshape(-1, 9)
    return np.hstack([_LINEAR_WEIGHT * entries, 1 / (entries @ _projectors().T)])


def _function(function: np.ufunc, tensors: Array) -> Array:
    """Of each symmetric tensor, by its principal values."""
    values, axes = np.linalg.eig(tensors)
    result = (axes * function(values)[:, None]) @ np.linalg.inv(axes)
    return (result + result.swapaxes(1, 2)) / 2


def interpolation(tensors: Array, tol: float) -> Interpolation:
    """For all these tensors. Each new node is the candidate that the others reproduce worst."""
    if not len(tensors):
        return Interpolation()
    tensors = tensors[np.unique(np.linspace(0, len(tensors) - 1, _MOST_TARGETS).astype(int))]
    logs = _function(np.log, tensors / _mean(tensors))
    loss = abs(logs.imag).max(axis=(1, 2), keepdims=True)
    imaginary = logs.imag * (loss > _ROUNDING) * np.maximum(1, _LEAST_LOSS / (loss + _ROUNDING))
    targets = _function(np.exp, logs.real + 1j * imaginary)
    real_logs = np.vstack([logs.real + offset * imaginary for offset in _OFFSETS])
    candidates = _function(np.exp, real_logs).real
    candidates /= _mean(candidates)

    wanted = _features(targets / _mean(targets))
    offered = _features(candidates).T
    orthonormal, _, order = scipy.linalg.qr(offered, mode="economic", pivoting=True)
    for count in range(1, min(MOST_NODES, order.size) + 1):
        span = orthonormal[:, :count]
        missed = np.linalg.norm(wanted - wanted @ span @ span.T, axis=1)
        error = float(np.max(missed / np.linalg.norm(wanted[:, 9:], axis=1)))
        if error < tol:
            break
    nodes = tuple(tuple(map(tuple, node)) for node in candidates[order[:count]].tolist())
    return Interpolation(nodes, error)
