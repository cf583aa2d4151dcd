"""The fields that every study fills in: the treatment, the outcomes and the covariates."""
