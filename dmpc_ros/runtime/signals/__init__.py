"""Which forecasts apply at each step of a run, and by which bound a live limit is judged."""
