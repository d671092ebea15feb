"""CSV files as people save them: run records, and the tables of signals."""
