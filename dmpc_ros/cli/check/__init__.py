"""`dmpc check`: explains a scenario, one part in each module."""
