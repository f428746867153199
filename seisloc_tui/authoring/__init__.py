"""Help for plugin authors: a working start, and a check of the result."""
