"""The measures: their sums over observations, formulas and chance levels."""
