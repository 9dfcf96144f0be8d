"""A substrate's reflection, beyond the image charges that the statics hold."""
