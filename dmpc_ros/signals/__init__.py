"""Numbers with a future: what each signal is at each step, and what that means for a plant."""
