"""Mission files: one module for each format."""
