"""The basis sphere: its resonant states and static modes, and their symmetry blocks."""
