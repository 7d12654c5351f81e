"""The map planner: an HTTP API over `api`, and its page."""
