"""Keeps `from rse.support import checks`, which copies of the first notebook 5 contain."""

from rse_solver.support import checks

__all__ = ["checks"]
