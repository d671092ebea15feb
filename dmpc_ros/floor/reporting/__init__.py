"""What a robot tells its user: its status, and why it stands still."""
