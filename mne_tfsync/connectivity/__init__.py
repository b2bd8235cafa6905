"""Phase locking, coherence and bicoherence."""
