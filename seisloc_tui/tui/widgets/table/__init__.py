"""A virtual table over columnar data."""
