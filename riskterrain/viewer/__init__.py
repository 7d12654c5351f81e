"""One 3D scene, its front ends, and the charts."""
