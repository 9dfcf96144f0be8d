"""The method of the paper, and nothing else: `expand` and `extrapolate`."""
