"""Distances, matched sets, label weights and balance."""
