"""What the fields of a driver's command can carry, and rounding to that within a share."""
