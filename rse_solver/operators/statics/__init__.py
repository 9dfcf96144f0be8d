"""The static modes, eliminated: as a finite set, or all at once by surface charges."""
