"""Pictures of arrays. They know no result class."""
