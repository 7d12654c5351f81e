"""The no-fly volume as voxels, slabs and a mesh."""
