"""From a table and a study to a cohort, and on to encoded covariates. Nothing here judges it."""
