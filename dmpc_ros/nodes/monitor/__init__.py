"""The monitor's node: totals, diagnostics and the scene."""
