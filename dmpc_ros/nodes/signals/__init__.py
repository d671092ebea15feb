"""Signals on ROS: their topics, what has been heard on them, and the steps that it is for."""
