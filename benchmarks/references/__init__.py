"""Exact solutions that do not use the resonant-state expansion.

`spheres`, `graded_spheres`, `smuthi_sphere` and `treams_array` write files in data/reference, whose
format is in `records`. The other modules compute reference values while a benchmark or a test runs.
"""
