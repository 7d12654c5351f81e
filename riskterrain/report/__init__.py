"""Flat charts, and the report of an assessment."""
