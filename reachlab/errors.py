"""The errors that stand for a mistake which the user can fix."""

import logging

from analysis.errors import SourceError
from decoder.errors import DecoderError
from hardware.errors import DeviceError
from paradigms.errors import ProtocolError


class SessionError(Exception):
    """A command or session cannot go on as asked. The message names the cause and the fix."""


USER_ERRORS = (DecoderError, DeviceError, ProtocolError, SessionError, SourceError)


def explained(error: BaseException | None) -> str:
    """What to tell the operator. An error that is not the user's goes into the log, whole."""
    if isinstance(error, USER_ERRORS):
        return str(error)
    logging.error("unexpected error", exc_info=error)
    return f"{error!r} (see session.log)"
