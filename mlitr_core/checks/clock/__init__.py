"""When follow-up starts and ends: waits, late entry, intervals and short follow-up."""
