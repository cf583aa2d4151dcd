"""Sections and buttons that several screens show."""
