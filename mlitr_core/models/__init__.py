"""Models of treatment choice, outcome, survival and censoring."""
