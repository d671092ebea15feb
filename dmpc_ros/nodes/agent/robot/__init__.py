"""What a robot's node adds to an agent's: goals, the action and a map."""
