"""The promise: what each agent may use, whatever the network does."""
