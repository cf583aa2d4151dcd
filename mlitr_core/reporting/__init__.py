"""Plotly figures, tables and the report, shared by the screens and the commands."""
