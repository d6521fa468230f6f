"""Tasks, the engine that steps them, protocol files and the window."""
