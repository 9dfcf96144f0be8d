"""Resonances by finite elements (NGSolve), independent of the expansion.

The equation is curl curl E = k^2 eps E with outgoing waves and time exp(-i w t), so Im k < 0.
`references` writes the files in data/reference; `peer` holds the tasks that benchmarks time.
"""
