"""What rviz2 shows."""
