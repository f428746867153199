"""The plugin check, for a plugin's own tests: `check_locator("my-method").raise_if_failed()`."""

from seisloc_tui.authoring.checking import Report, check_locator

__all__ = ["Report", "check_locator"]
