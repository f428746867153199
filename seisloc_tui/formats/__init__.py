"""File formats: one module each, to detect, read and write, over one shared text decoder."""
