"""The terrain for other programs: one module for each format."""
