"""Blank covariates: as answers, as guesses for one patient, and as imputations."""
