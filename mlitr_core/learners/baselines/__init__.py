"""The methods that the paper compares M-learning with."""
