"""The `dmpc` command: arguments in, words out."""
