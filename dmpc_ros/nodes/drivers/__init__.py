"""Between an agent's variables and the topics of a user's driver."""
