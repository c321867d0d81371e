"""Plotly figures of results, for the dashboard or a notebook."""
