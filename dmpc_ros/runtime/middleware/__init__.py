"""Whether the middleware can start, whether it is secure, and what to tell the user if not."""
