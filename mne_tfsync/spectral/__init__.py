"""Power spectra and band power."""
