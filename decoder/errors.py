"""The error this package raises for a mistake that its user can fix."""


class DecoderError(Exception):
    """Data, settings or a model file do not fit. The message names the cause and the fix."""
