"""The error this package raises for a mistake that its user can mend."""


class SessionError(Exception):
    """A command or session cannot go on as asked. The message names the cause and the fix."""
