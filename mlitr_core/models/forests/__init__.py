"""Random forests whose trees the arms share, and their stack."""
