"""One reader for each format of hypnogram."""
