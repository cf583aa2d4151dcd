"""A first draft of a study, from the names and values of the columns. The user confirms it."""
