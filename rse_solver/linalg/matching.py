"""Pairing two sets one to one, at the least total cost."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from rse_solver.support.arrays import TINY, Array

UNPAIRED = -1


def assign(cost: Array) -> Array:
    """For each row a column of its own, or UNPAIRED if the columns run out."""
    rows, columns = linear_sum_assignment(cost)
    partner = np.full(len(cost), UNPAIRED)
    partner[rows] = columns
    return partner


def partners(values: Array, others: Array, *, shifted: bool = False) -> Array:
    """For each value, the index of its partner among the others.

    The closest pairs are favoured, so that strays in either set disturb nothing. If instead a set
    is `shifted` as a whole, by more than its spacing, the squared distances are minimised.
    """
    distance = abs(np.subtract.outer(values, others))
    return assign(distance**2 if shifted else np.log(distance + TINY))
