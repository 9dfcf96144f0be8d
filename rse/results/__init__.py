"""What the user gets: modes, fields and T-matrices, as tables, pictures and files."""
