"""From a table of mixed columns to conditions, and from patterns to worded rules."""
