"""The agent's node."""
