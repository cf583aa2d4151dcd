"""From a file to encoded covariates: table, study, cohort, encoder."""
