"""Cross-validated values of rules, and the verdict on them."""
