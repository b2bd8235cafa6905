"""From samples to complex coefficients: arrays in, arrays out."""
