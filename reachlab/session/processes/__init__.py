"""The child processes of a session, and the pipes to them."""
