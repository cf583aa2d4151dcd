"""The definition of a study: its keys, its formulas and its fingerprint."""
