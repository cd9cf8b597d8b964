"""A job's identity, its tasks and its record."""
