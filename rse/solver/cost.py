"""The memory and time of one block in one basis, estimated before any of it is computed.

As in `operators.footprint`, the factors are fixed, rounded measurements on one core.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from rse.operators import footprint
from rse.operators.footprint import FLOP, REAL, Cost
from rse.operators.problem import Problem, Window
from rse.operators.statics import boundary
from rse.operators.substrate import reflection
from rse.solver import incident, weyl
from rse.solver.demand import Demand
from rse.solver.two_level import DRIFT, Bases, Method

C = dict(
    diag=40,
    dense=3,
    cond=8,
    sample=1e-4,
    modes=7,
    sub=200,
    ritz=30,
    freq=8,
    root=2e-5,
    vec=3,
    refl=1e-3,
    further=6,
)


@dataclass(frozen=True)
class _Work:
    """What a block is asked to do."""

    modes: float
    columns: float  # real ones, to which Ṽ is applied
    vectors: float  # in its subspace
    inverses: float  # of F, at different k
    waves: float = 0  # that leave it


def _work(problem: Problem, demand: Demand) -> _Work:
    band = demand.band
    modes = weyl.modes(problem, band) + 1 + 2 * bool(demand.plasmons)
    spacing = DRIFT / (5 if demand.plasmons else 1)
    inverses = 1 + math.log(band.high / max(band.low, band.high / 100)) / spacing
    if not (light := demand.light):
        return _Work(modes, C["modes"] * modes, 3 * modes, min(inverses, modes))
    block = problem.block
    by_dimension = {
        1: 1,
        2: 2 * (light.top + 1 - (block.m or 0)),
        3: 2 * light.top * (light.top + 2),
    }
    waves = by_dimension[block.dimension] / (
        len(problem.scene.images) if block.dimension > 1 else 1
    )
    fields = min(waves, 2 if light.direction else waves)
    samples = min(light.k.size, 6)
    vectors = min(
        2 * C["vec"] * (fields * samples) ** 0.75 * (3 if light.direction else 1)
        + 2 * modes * (light.k.size > incident.WATCHED),
        6 * weyl.felt_states(problem, 2 * demand.reach * problem.basis_index + 8),
    )
    nodes = min(light.k.size, incident.node_count(demand.reach, 1e-4))
    columns = vectors * (1.5 if light.direction else 1) + fields * nodes
    return _Work(modes, columns, vectors, min(inverses, light.k.size, 20), waves)


def _further(problem: Problem) -> float:
    """The unknowns beside the states."""
    resonator = problem.resonator
    charges = boundary.node_count(problem) if resonator.dispersive else 0
    return charges + 2 * _reflected_fields(problem)


def _reflected_fields(problem: Problem) -> float:
    if not problem.resonator.substrate:
        return 0
    per_m = 3.5 * (degree := reflection.degree(problem))
    return per_m if problem.scene.axisymmetric else per_m * degree / len(problem.scene.images) / 3


def _parts(problem: Problem) -> int:
    return len(problem.resonator.parts) if problem.resonator.dispersive else 1


def small_basis(bases: Bases, demand: Demand) -> Cost:
    problem = bases.small
    size = footprint.states_below(problem, problem.kmax)
    if bases.method is Method.DIAGONALISED:
        flops = C["diag"] * size**3 * (1 if problem.resonator.lossless else 2.5)
        return Cost(85 * size**2, FLOP * flops) + footprint.products(problem, size, size)
    band = demand.band
    samples = 14 + 20 * math.log(band.high / max(band.low, band.high / 100)) if demand.scope else 0
    work = _work(problem, demand)
    further = _further(problem)
    if bases.method is Method.DENSE:
        samples += 3.5 * work.inverses
        unknowns = size + further
        factorising = Cost(
            REAL * unknowns**2 * (_parts(problem) + 3 + 2 * work.inverses),
            FLOP * C["dense"] * samples * unknowns**3,
        )
        return factorising + footprint.products(problem, size, size) + Cost(0, 1e-3 * samples)
    felt = weyl.felt_states(problem, problem.kmax)
    samples += 1.5 * work.inverses
    flops = C["cond"] * size * felt**2 + 4 * C["dense"] * (felt + further) ** 3
    each = FLOP * flops + C["sample"] * problem.kmax * (1 + (work.modes > 3) * 3)
    memory = (
        2 * REAL * (size * (felt + problem.kmax) + 2 * (felt + further) ** 2) * (3 + work.inverses)
    )
    applying = 3 * 3.5 * work.inverses * (1.5e-3 + 2e-9 * size * felt) * 4
    return Cost(memory, samples * each + applying) + footprint.products(
        problem, size, 2.5 * felt + further
    )


def best_method(bases: Bases, demand: Demand) -> Method:
    """The quickest, but the one that needs no search has a head start."""
    problem = bases.problem
    methods = list(Method) if problem.resonator.quadratic else [Method.DENSE, Method.CONDENSED]
    if footprint.absurd(problem) or footprint.states_below(problem, bases.kmax_small) < 150:
        return methods[0]
    if problem.block.dimension == 1 or demand.plasmons:
        methods.remove(Method.CONDENSED)
    seconds = [small_basis(replace(bases, method=own), demand).seconds for own in methods]
    seconds[0] /= 1.5
    return methods[seconds.index(min(seconds))]


def estimate(bases: Bases, demand: Demand) -> Cost:
    problem = bases.problem
    if absurd := footprint.absurd(problem):
        return absurd
    size = footprint.states_below(problem, problem.kmax)
    work = _work(problem, demand)
    total = footprint.products(problem, size, work.columns)
    terms = 2 + _parts(problem)
    total += Cost(
        2 * REAL * (3 + terms) * size * work.vectors,
        FLOP
        * (
            C["sub"] * size * work.vectors**2
            + C["ritz"] * work.vectors**4 * (not demand.light)
            + 200 * work.vectors**3
        ),
    )
    if light := demand.light:
        each = work.waves * work.vectors * (work.waves + work.vectors) + work.vectors**3 * (
            not problem.resonator.quadratic
        )
        total += Cost(
            120 * light.k.size * work.waves**2, FLOP * C["freq"] * (light.k.size + 150) * each
        )
    if further := _further(problem):
        fields = _reflected_fields(problem)
        total += Cost(
            REAL * further**2 * (_parts(problem) + 2 * work.inverses),
            FLOP * C["further"] * work.inverses * further**3 + C["refl"] * fields,
        )
        total += footprint.products(problem, size, fields) * bool(fields)
    return total + small_basis(bases, demand) if bases.kmax_small else total


def shared(problem: Problem) -> Cost:
    """What all the blocks of a step need only once."""
    return footprint.absurd(problem) or footprint.tables(problem)


def running_total(step: Iterable[Bases], demand: Demand) -> Iterator[Cost]:
    """After each block of a step: the time so far, and the memory for that block."""
    seconds = 0.0
    for number, bases in enumerate(step):
        if not number:
            common = shared(bases.problem)
        need = estimate(bases, demand)
        seconds += need.seconds
        yield common + Cost(need.memory, seconds)


def of_states(eps: float, window: Window) -> Cost:
    """Of finding a plain sphere's states in a window."""
    depth = 0.5 * window.high / window.min_q
    top = min(eps**0.5 * math.hypot(window.high, depth), 1e100)
    border = (eps**0.5 + 1) * (window.high - window.low + depth + 6)
    return Cost(2e3 * top * border, 0.02 + 1.2e-7 * top * border * (20 + top / 30))
