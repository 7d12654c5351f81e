"""Logs of what was really flown: one module for each format, and `flights` for what they share."""
