"""The scripts that make the generated parts of the manual: its reference, its outputs and its pictures."""
