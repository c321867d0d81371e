"""Choosing settings by cross-validation, for every loss."""
