"""The supervisor, and the operator's controls."""
