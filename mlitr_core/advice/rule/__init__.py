"""A rule fitted to a whole cohort, and any limit on it."""
