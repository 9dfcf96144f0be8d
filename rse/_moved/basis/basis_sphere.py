"""Keeps the released name `rse.basis.basis_sphere.StaticModes`."""

from rse_solver.basis.basis_sphere import BasisSphere, StaticModes

__all__ = ["BasisSphere", "StaticModes"]
