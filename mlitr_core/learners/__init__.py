"""Methods that learn a rule: one file each, one interface, one registry."""
