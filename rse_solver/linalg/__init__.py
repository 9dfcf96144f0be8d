"""Numerical tools that know no physics: quadrature, eigensolvers and matching."""
