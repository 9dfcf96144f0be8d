"""A second, plain implementation of the expansion, sharing no code with the package.

It is the cross-check and the speed baseline, so it is deliberately left untuned.
"""
