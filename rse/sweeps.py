"""Modes along a parameter of the body, followed by the overlap of their fields."""

import inspect
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from rse.eigenproblem import cost, ladder
from rse.eigenproblem.ladder import AccuracyWarning
from rse.geometry.bodies import Body
from rse.results import records, tables
from rse.results.modes import Modes
from rse.solver import Search, solve
from rse.support import checks, memo, tasks
from rse.support.arrays import Array, evenly_scattered

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SAME = 0.6  # the least overlap that continues a branch


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """`modes[i]` belongs to `values[i]`. The arrays have the shape (values, branches).

    They are masked where a branch lies outside the range, or below min_q.
    """

    parameter: str
    values: Array
    modes: tuple[Modes, ...]
    _rows: Array  # each branch's row in each Modes, or -1

    def _column(self, name: str) -> np.ma.MaskedArray:
        rows = zip(self.modes, self._rows, strict=True)
        table = [np.append(getattr(modes, name), 0)[own] for modes, own in rows]
        return np.ma.array(table, mask=self._rows < 0)

    @property
    def k(self) -> np.ma.MaskedArray:
        return self._column("k")

    @property
    def error(self) -> np.ma.MaskedArray:
        return self._column("error")

    @property
    def q(self) -> np.ma.MaskedArray:
        return self._column("q")

    @property
    def wavelength(self) -> np.ma.MaskedArray:
        return self._column("wavelength")

    @property
    def m(self) -> np.ma.MaskedArray:
        return self._column("m")

    @property
    def parity(self) -> np.ma.MaskedArray:
        return self._column("parity")

    @property
    def polarization(self) -> np.ma.MaskedArray:
        return self._column("polarization")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The branches against the parameter, coloured by Q."""
        from rse.results import plots

        return plots.branches(self, ax)

    def _table(self) -> dict[str, Array]:
        point, branch = np.nonzero(self._rows >= 0)
        own = [
            tables.columns(m[rows[rows >= 0]], every=True)
            for m, rows in zip(self.modes, self._rows, strict=True)
        ]
        table = {name: np.concatenate([part[name] for part in own]) for name in own[0]}
        swept = {
            n + "_swept" * (n in (*table, "branch")): v[point]
            for n, v in self._coordinates().items()
        }
        return swept | {"branch": branch} | table

    def _coordinates(self) -> dict[str, Array]:
        """The values as real columns."""
        name, values = self.parameter, self.values
        columns = {name: values}
        if values.ndim > 1:
            columns = {f"{name}_{i}": v for i, v in enumerate(values.reshape(len(values), -1).T)}
        parts: dict[str, Array] = {}
        for label, column in columns.items():
            if column.imag.any():
                parts |= {f"re_{label}": column.real, f"im_{label}": column.imag}
            else:
                parts[label] = column.real
        return parts

    def to_csv(self, path: str | PathLike[str]) -> None:
        """One row for each mode at each value."""
        tables.write_csv(self._table(), path)

    def to_pandas(self) -> Any:
        return tables.frame(self._table())

    def save(self, path: str | PathLike[str]) -> None:
        from rse.results.files import save_sweep

        save_sweep(self, path)

    def __repr__(self) -> str:
        return (
            f"Sweep of {self.parameter}: {len(self.values)} values, {self._rows.shape[1]} branches"
        )


def sweep(
    body: Body | Callable[[Any], Body | Sequence[Body]],
    parameter: str,
    values: Sequence[Any] | Array,
    *,
    executor: Executor | None = None,
    **options: Any,
) -> Sweep:
    """`solve` with these `options` at each value of a parameter, as independent tasks.

    `body` is a body and `parameter` one of its arguments, such as "height". Or it is a function
    from a value to a body or a list of bodies, and `parameter` just names that value.
    Steps must be fine enough that a mode's field changes little from one to the next.
    """
    if not (values := checks.in_order("values", values, "a list of numbers")):
        raise ValueError("values must be a list of numbers, but it is empty")
    numbers = checks.complexes("values", values)
    inspect.signature(solve).bind(body, **options)  # names a misspelt option
    build = body if callable(body) else _varied(body, parameter)
    searches = [Search.checked(build(value), **options) for value in values]
    # A sphere among other shapes meets each of their m with another member of its multiplet.
    split = not all(search.scene.spherical for search in searches)
    work = [
        tasks.Task(sweep_point, (search, split), *_cost(search, executor)) for search in searches
    ]
    with memo.temporary():
        results = tasks.run(work, executor=executor, label=f"sweep of {parameter}")
    modes = tuple(map(records.modes_from, results, (search.scene for search in searches)))
    for value, found in zip(values, modes, strict=True):
        if len(found) and found.note:
            warnings.warn(f"At {parameter} = {value}: {found.note}", AccuracyWarning, stacklevel=2)
    return Sweep(
        str(parameter), numbers if numbers.imag.any() else numbers.real, modes, _follow(results)
    )


def _varied(body: Any, parameter: str) -> Callable[[Any], Body]:
    if not isinstance(body, Body):
        raise TypeError("body must be one body, or a function from a value to a list of bodies")
    maker = next(kind for kind in type(body).__mro__ if "__init__" in vars(kind))
    if "__dataclass_fields__" not in vars(maker):  # a copy would lack what its __init__ was given
        raise TypeError(
            f"{maker.__name__} is no dataclass: pass a function from a value to a body instead"
        )
    checks.choice("parameter", parameter, [field.name for field in fields(body)])
    return lambda value: replace(body, **{parameter: value})


def _cost(search: Search, executor: Executor | None) -> tuple[float, float]:
    climbs = ladder.Ladder(search.window, search.max_seconds, executor).start(
        search.scene, search.labels
    )
    needs = [
        cost.estimate(ladder.grown(climb.problem, ladder.LEAST), search.window) for climb in climbs
    ]
    # The first bases fit, or `start` had refused; a later one that does not will only warn.
    most = min(max((n.memory for n in needs), default=0), 0.9 * tasks.memory_limit(executor))
    return most, sum(n.seconds for n in needs) + 0.1


def sweep_point(search: Search, split: bool) -> dict[str, Array]:
    """The modes, and their fields at the same scattered points of every basis sphere."""
    modes, scene = search.run(), search.scene
    cube = 2 * evenly_scattered(1199) - 1
    points = cube[np.linalg.norm(cube, axis=1) < 1]
    weights = np.sqrt(scene.eps(points).real)[:, None]
    rows, orders, prints = [np.empty(0, int)], [np.empty(0, int)], [np.empty((0, points.size))]
    members = [modes._spectra[i].problem.block.members or (-1,) for i in modes._origin[:, 0]]
    for member in range(modes.degeneracy.max(initial=0) if split and scene.spherical else 1):
        own = np.array(
            [
                i
                for i, m in enumerate(members)
                if member < len(m) and (m[member] >= 0 or not member)
            ],
            int,
        )
        field = modes[own].field(scene.origin + scene.radius * points, member) * weights
        rows.append(own)
        orders.append(np.array([members[i][member] for i in own], int))
        prints.append(field.reshape(own.size, points.size))
    tracking = {"rows": rows, "orders": orders, "prints": prints}
    return records.of_modes(modes, with_scene=False) | {
        name: np.concatenate(parts) for name, parts in tracking.items()
    }


def _follow(results: list[dict[str, Array]]) -> Array:
    """Pair the modes of neighbouring values so that the sum of their overlaps is greatest."""
    branches = [np.arange(results[0]["rows"].size)]
    count = branches[0].size
    for before, now in pairwise(results):
        a, b = (
            r["prints"] / np.linalg.norm(r["prints"], axis=1, keepdims=True) for r in (before, now)
        )
        m, n = before["orders"][:, None], now["orders"]
        overlap = abs(a.conj() @ b.T) * ((m == n) | (m < 0) | (n < 0))
        old, new = linear_sum_assignment(overlap**2, maximize=True)
        same, own = overlap[old, new] > _SAME, np.full(len(b), -1)
        own[new[same]] = branches[-1][old[same]]
        fresh = np.flatnonzero(own < 0)
        own[fresh], count = count + np.arange(fresh.size), count + fresh.size
        branches.append(own)
    rows = np.full((len(results), count), -1)
    for row, own, result in zip(rows, branches, results, strict=True):
        row[own] = result["rows"]
    return rows
