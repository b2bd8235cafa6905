"""The correlation dimension."""
