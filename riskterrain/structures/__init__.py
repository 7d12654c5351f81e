"""What stands on the ground, and the ground itself."""
