"""Arrays in, arrays out: wavelets, segments, cross-products and surrogates."""
