"""Selective inference: p-values that account for how the rules were found."""
