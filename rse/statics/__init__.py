"""Step 4: eliminating the static modes, one by one or by electrostatics on the interfaces."""
