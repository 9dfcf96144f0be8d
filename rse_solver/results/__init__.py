"""What users get back: `Modes`, `Scattering` and `Sweep`."""
