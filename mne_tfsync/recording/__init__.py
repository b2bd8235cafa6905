"""MNE objects in, checked blocks of samples out; labels and positions."""
