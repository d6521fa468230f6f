"""Sounds: their samples, the libraries that play them, and the speaker that a window uses."""
