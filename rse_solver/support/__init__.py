"""No physics: checks, units, caches, and running tasks within the memory."""
