"""Solvers that fit a model over the pattern tree."""
