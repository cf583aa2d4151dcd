"""The `mlitr` command."""
