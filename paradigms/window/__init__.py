"""The PsychoPy window. Importing this is light; PsychoPy loads when a window opens."""

from paradigms.window.opening import display_available
from paradigms.window.window import Window

__all__ = ["Window", "display_available"]
