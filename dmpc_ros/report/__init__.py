"""The run record, summaries and plots."""
