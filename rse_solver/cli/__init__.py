"""The commands `rse solve` and `rse scatter`."""
