"""A method tested centre by centre: learned without a centre, and valued in it."""
