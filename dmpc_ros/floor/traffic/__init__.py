"""Timed routes, which say who passes first where there is little room. They only advise."""
