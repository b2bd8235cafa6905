"""Independent components: their maps, matching, moments and dimension."""
