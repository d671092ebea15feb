"""Where a robot would like to go. It only advises."""
