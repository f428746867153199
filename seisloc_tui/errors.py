"""Errors whose message is meant for the analyst: it names the place and the cure."""


class SeisLocError(Exception):
    """Base of every error that is shown as a message and not as a traceback."""


class InputError(SeisLocError, ValueError):
    """A file, a value or a request that cannot be used as it is."""


class NothingToRead(InputError):
    """A file of another sort than was asked for, which in a folder is no fault."""


class ProjectError(SeisLocError):
    """A project file that cannot be opened or written."""


class PluginError(SeisLocError):
    """A plugin that broke its side of the interface."""


class LibraryError(SeisLocError):
    """A library that is missing, or that does not fit the others installed."""


class Cancelled(SeisLocError):
    """The analyst stopped the work."""
