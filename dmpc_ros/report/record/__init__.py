"""The run record, written and read."""
