"""Data from servers. Only `network` makes requests."""
