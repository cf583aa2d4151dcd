"""Grammar, and the sentences of findings."""
