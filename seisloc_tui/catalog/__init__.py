"""The data: immutable, columnar and named with its units."""
