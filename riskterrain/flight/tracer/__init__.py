"""The tracer: single falls from a position and a velocity, followed through the wind to the ground, a roof or a wall.

It shares no code with the convolution but the harm curves and the critical areas, so each is a check on the other.
"""
