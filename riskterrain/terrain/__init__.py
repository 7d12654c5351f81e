"""Building, storing and reading a terrain."""
