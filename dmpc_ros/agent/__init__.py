"""One agent as a state machine without I/O: prices, rounds and the ledger."""
