"""Missions: what is flown, checking it, and planning it."""
