"""Guided measurements of a rig, whose results go into its rig file."""
