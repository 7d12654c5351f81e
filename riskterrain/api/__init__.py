"""The front door. All that a command does, a function or a method here does."""
