"""Step 3: the overlaps of the basis functions with the change of permittivity."""
