"""A running session: its processes, its journal and the supervisor over them."""
