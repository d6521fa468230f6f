"""XDF files: their format, writer and reader, and the recorder."""
