"""Hypnograms and sleep onset."""
