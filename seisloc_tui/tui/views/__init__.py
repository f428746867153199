"""The tables, plots and texts that screens show, each a plain function of the data."""
