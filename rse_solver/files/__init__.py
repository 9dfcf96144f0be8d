"""File formats and tables. They take arrays and records, and know no result class."""
