"""The types that every layer shares."""

from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from operator import add
from typing import Any, TypeVar

from numpy.typing import NDArray

T = TypeVar("T")

Array = NDArray[Any]
Matrix = tuple[tuple[float, ...], ...]  # its rows, where it must be hashable
Operator = Callable[[Array], Array]  # a matrix, known by its product with some columns

TINY = 1e-300  # stands in for a zero that is divided by
NEAR_ZERO = 1e-100  # likewise, where the quotient is still to be squared or cubed


def as_matrix(array: Array) -> Matrix:
    return tuple(map(tuple, array.tolist()))


def total(terms: Iterable[T]) -> T:
    """The sum of one or more arrays, or of anything else that adds."""
    return reduce(add, terms)


def batches(items: Iterable[T], size: Callable[[T], int], most: int) -> Iterator[list[T]]:
    """Consecutive items, each batch ending with the one that takes their sizes past `most`."""
    batch = []
    filled = 0
    for item in items:
        batch.append(item)
        filled += size(item)
        if filled >= most:
            yield batch
            batch = []
            filled = 0
    if batch:
        yield batch
