"""What things are made of: a material gives a permittivity."""
