"""Robots on a floor: prices advise who gives way, and a majority approves each move."""
