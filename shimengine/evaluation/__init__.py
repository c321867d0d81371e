"""Held-out checks of the intervals, beside baselines."""
