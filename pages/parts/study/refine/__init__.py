"""The tabs that refine the question, which most studies do without."""
