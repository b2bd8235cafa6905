"""Checks of a recording, and remedies for its faults."""
