"""Runs transform × measure × average × test, in blocks and on threads."""
