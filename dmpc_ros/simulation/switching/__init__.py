"""How the central controller chooses the levels of inputs that switch."""
