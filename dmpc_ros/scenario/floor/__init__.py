"""Robots and their floor, as the file describes them."""
