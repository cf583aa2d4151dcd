"""What the names and values of columns suggest."""
