"""From a scenario to each agent's own view."""
