"""What the monitor knows of a fleet, and the diagnostics and the scene that follow from it."""
