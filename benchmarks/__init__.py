"""Measurements of dmpc_ros. docs/performance.md gives their method and their figures."""
