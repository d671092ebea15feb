"""One plant's state and disturbance, from readings that are noisy, partial and late."""
