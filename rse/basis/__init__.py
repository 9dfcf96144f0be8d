"""Step 2: the basis sphere's resonant states and static modes."""
