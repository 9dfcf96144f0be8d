"""Reference solutions by finite elements (NGSolve), which are independent of `rse`.

The equation is curl curl E = k² eps E. The time dependence is exp(-iωt), so Im k < 0, and a
perfectly matched layer (PML) absorbs the outgoing waves.

There are four solvers: `axisymmetric` for dielectric bodies of revolution, `dispersive` for bodies
of revolution of any material on a lossless half space, `layered` for bodies of revolution on planar
layers of any material, and `spatial` for bodies without rotational symmetry.
`references` writes the files in data/reference, and `timed_tasks` holds the calculations that the
timing benchmark measures.
"""
