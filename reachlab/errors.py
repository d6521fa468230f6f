"""The errors that stand for a mistake which the user can fix."""

from analysis.errors import SourceError
from decoder.errors import DecoderError
from hardware.errors import DeviceError
from paradigms.errors import ProtocolError


class SessionError(Exception):
    """A command or session cannot go on as asked. The message names the cause and the fix."""


USER_ERRORS = (DecoderError, DeviceError, ProtocolError, SessionError, SourceError)
