"""Held-out checks beside baselines, simulations, and the table of predictions."""
