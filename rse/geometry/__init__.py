"""Step 1: bodies, painted into interfaces, and the symmetry that they have."""
