"""A stored session: its folder, its journal and what they add up to."""
