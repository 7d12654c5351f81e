"""The `Terrain` object, its store and its surfaces."""
