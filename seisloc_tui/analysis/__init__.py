"""What an analyst works out from a project and its runs. Importing any of it loads neither numba nor Textual."""
