"""The error this package raises for a mistake that its user can fix."""


class SourceError(Exception):
    """A recording or session cannot be used as asked. The message names the cause and the fix."""
