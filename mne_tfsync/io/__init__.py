"""Opening recordings, and saving and opening results."""
