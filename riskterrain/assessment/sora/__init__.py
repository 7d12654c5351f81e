"""The determination of SORA 2.5 for an operation, a module for each step."""
