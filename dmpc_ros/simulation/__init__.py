"""Plants, faulty links and the in-process loop."""
