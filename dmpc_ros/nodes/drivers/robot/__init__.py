"""A mobile base: its pose, from a message or from tf, its laser and its twists."""
