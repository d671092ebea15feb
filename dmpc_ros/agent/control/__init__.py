"""An agent's own plant: its plans, the last check of its command, and its status."""
