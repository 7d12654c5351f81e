"""A terrain as a web map: its tiles, its names, and what is said of a place on it."""
