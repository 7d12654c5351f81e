"""The routes of the HTTP API, one module for each subject. Their docstrings are its description."""
