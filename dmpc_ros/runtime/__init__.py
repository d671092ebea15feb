"""The parts of a running fleet that need no ROS: processes, clocks, readings and marker files."""
