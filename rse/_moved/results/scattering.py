"""Keeps the released name `rse.results.scattering.CrossSections`."""

from rse_solver.results.scattering import CrossSections, Scattering

__all__ = ["CrossSections", "Scattering"]
