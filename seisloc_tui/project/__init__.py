"""The project file: imported data, the log of edits on top of it, and the runs."""
