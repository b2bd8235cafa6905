"""Comparisons of conditions, periods and subjects."""
