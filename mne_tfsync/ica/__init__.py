"""Independent components: their maps, positions and matching."""
