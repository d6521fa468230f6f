"""The built-in tasks, one a file. Their numbers are in `paradigms/protocols`."""

DEMO_PROTOCOL = "center-out"
