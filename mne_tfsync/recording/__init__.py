"""Reading MNE objects: their samples, gaps, labels and positions."""
