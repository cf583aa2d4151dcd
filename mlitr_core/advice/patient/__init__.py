"""A rule's advice for one patient, or for a table of them."""
