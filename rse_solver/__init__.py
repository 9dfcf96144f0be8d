"""The general solver behind `rse.solve`, `rse.scatter` and `rse.expand`.

Its public names are those of the package `rse`. The modules here may change between releases.
"""
