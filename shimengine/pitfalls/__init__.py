"""Signs that a fit will mislead. They only warn: nothing found here reaches a fit or its tuning."""
