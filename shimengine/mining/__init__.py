"""The search of the pattern tree, and its trace for teaching."""
