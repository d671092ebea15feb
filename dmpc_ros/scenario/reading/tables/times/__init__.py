"""The times of a signal's table: their columns, their spelling, their zone and their axis."""
