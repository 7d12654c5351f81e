"""The no-fly volume as voxels, slabs and a mesh, and the free air as spans of height."""
