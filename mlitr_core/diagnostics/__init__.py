"""How far the data can be trusted: balance, overlap, censoring, confounding and subgroups."""
