"""The screens. Each declares its views, its panes at each terminal size, and its keys."""
