"""Flights through a terrain: planning, checking and assessing them."""
