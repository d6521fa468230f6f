"""Exporting a session as BIDS."""
