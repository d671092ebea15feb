"""Messages from neighbours, and when each round begins."""
