"""The error this package raises for a mistake that its user can mend."""


class DecoderError(Exception):
    """Data, settings or a model file do not fit. The message names the cause and the fix."""
