"""One plant's keys."""
