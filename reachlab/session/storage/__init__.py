"""Writing a session folder, and resuming from it."""
