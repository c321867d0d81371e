"""A fitted model as one HTML file, for a reader who has neither the data nor this package."""
