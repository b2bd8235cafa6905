"""One HTML page with every analysis of a recording."""
