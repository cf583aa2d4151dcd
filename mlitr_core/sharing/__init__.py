"""What may leave a hospital: a rule, or a test of one, that holds no patient."""
