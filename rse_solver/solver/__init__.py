"""What goes beyond the paper: `solve`, `scatter` and `sweep` choose and refine their bases."""
