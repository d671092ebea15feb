"""A run's progress and summary."""
