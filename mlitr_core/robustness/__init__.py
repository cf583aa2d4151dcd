"""Whether other reasonable analyses of the same patients would say the same."""
