"""Running programs that are already built on the same picks as ours. One module for each peer."""
