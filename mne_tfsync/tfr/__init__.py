"""Wavelet time-frequency maps, and evoked, induced and total activity."""
