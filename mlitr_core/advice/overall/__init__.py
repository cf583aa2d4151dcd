"""A rule explained over the whole cohort."""
