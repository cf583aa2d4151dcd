"""Fields that several screens ask for."""
