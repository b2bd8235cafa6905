"""Coupling between channels: phase locking, coherence and synchrony."""
