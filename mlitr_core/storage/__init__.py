"""Analyses on disk: the `.mlitr` format and the folder that they are saved in."""
