"""The operator's console: one web page, served on loopback for as long as a session runs."""
