"""What the materials demand of a basis, over all the wave numbers that are asked for."""

from dataclasses import dataclass, replace

import numpy as np

from rse.operators.problem import Window
from rse.resonator import Resonator
from rse.solver import crowds
from rse.solver.plasmons import Needs, Plasmons
from rse.solver.scope import Scope
from rse.solver.two_level import DRIFT
from rse.support.arrays import Array

# A very narrow line can slip between the frequencies at which a spectrum is watched. So lines are
# sought first, unless every material has at least this Im eps / |eps|.
_LOSS_THAT_BROADENS = 1e-3
_NARROW_LINE = 20  # the least Q of those that are sought


@dataclass(frozen=True)
class Demand:
    reach: float  # the largest |κ|
    eps: Array  # for each region: a constant that is as hard to resolve at that κ
    plasmons: Needs | None  # if eps changes its sign across an interface
    nothing_to_find: bool = False  # as the window is all crowd
    scope: Scope | None = None  # where modes are sought


def _at(resonator: Resonator, k: Array, reach: float, scope: Scope | None) -> Demand:
    eps = resonator.eps_at(k)
    hardest = resonator.parts[0]
    if not resonator.dispersive:
        hardest = resonator.eps
    elif k.size:
        scaled = eps * abs(k[:, None] / reach) ** 2
        hardest = scaled[abs(scaled).argmax(axis=0), np.arange(eps.shape[1])]
        constant = [i for i in range(eps.shape[1]) if i not in resonator.dispersive]
        hardest[constant] = eps[0, constant]
    plasmons = Needs() if crowds.has_plasmons(resonator, eps) else None
    return Demand(reach, hardest, plasmons, scope=scope)


def of_light(resonator: Resonator, k: Array) -> Demand:
    """At these real wave numbers. The `scope` holds the lines that might slip between them."""
    high = float(k.max())
    plain = _at(resonator, k, high, None)
    eps = resonator.eps_at(k)[:, 1:]
    if not resonator.dispersive or np.all(eps.imag > _LOSS_THAT_BROADENS * abs(eps)):
        return plain
    window = Window.whole(float(k.min()), high, _NARROW_LINE)
    return replace(plain, scope=Scope(resonator.fitted(window.low, high), window, DRIFT))


def of_modes(resonator: Resonator, window: Window) -> Demand:
    """Plasmons can have any l or m, however small the body."""
    scope = Scope(resonator, window, DRIFT)
    if not crowds.has_plasmons(resonator, resonator.eps_at(scope.grid)):
        return _at(resonator, scope.points, window.reach, scope)
    if scope.points.size:
        scope = Plasmons(scope).thinned()
    plain = _at(resonator, scope.points, window.reach, scope)
    if scope.points.size:
        return replace(plain, plasmons=Plasmons(scope).needs())
    # A bright plasmon may yet stand out of a smooth crowd.
    bright = resonator.dispersive and scope.grid_crowds[crowds.Cause.SURFACE].any()
    return replace(plain, plasmons=Needs(), nothing_to_find=not bright)
