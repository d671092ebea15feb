"""What a robot's node needs that is not ROS: frames, laser beams, and its map."""
