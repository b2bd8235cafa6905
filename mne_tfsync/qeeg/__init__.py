"""Quantitative EEG: spectra over time, synchrony, sleep and recording checks."""
