"""The ways to run a session: live, replayed or on a virtual clock."""
