"""A fitted rule explained: for one patient, for many, and overall."""
