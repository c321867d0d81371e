"""What release 5897a8b offered. These tests stay for good: when one fails, mend the product.

The files in expected/ were written by that release's own code; see `record.py`.
"""
