"""SeisLoc: locate earthquakes from a terminal or from Python."""

__version__ = "1.0.0"
