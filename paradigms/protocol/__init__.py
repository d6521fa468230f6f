"""Protocol files: reading, checking, and loading the task that they name."""
