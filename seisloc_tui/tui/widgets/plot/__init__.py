"""A braille plot: describe it in `spec`, show it with `widget`, save it with `figure`."""
