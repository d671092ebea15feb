"""YAML and tables as people save them. It knows nothing of control."""
