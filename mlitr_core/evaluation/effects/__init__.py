"""Which single treatment does better, by how much, and for whom."""
