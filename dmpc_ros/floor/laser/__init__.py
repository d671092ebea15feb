"""What a laser sees that is in no map."""
