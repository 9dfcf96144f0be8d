"""Electrostatics within crystals and graded regions, which hold a volume charge."""
