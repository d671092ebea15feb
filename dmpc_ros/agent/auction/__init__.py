"""Brings enough share together for plants that switch. Like the prices, it only advises."""
