"""New patients, read into the terms of the cohort that a rule was learned from."""
