"""One 3D scene and its front ends."""
