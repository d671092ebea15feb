"""The free floor: walls of every origin as segments, and a roadmap between them."""
