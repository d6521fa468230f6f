"""Watching a rig, or whatever streams are on this computer, with no session."""
