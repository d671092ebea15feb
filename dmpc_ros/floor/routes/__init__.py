"""The search for one timed route, among the walls and the routes of others."""
