"""Arrays and Info in, figures out."""
