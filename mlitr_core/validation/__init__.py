"""A frozen rule tested on patients who had no part in learning it."""
