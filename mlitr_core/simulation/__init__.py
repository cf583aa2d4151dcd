"""Cohorts whose best rule is known."""
