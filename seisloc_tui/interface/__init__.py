"""The types that pass between the engine and a locator. Plugins import them from `seisloc_tui.plugin`."""
