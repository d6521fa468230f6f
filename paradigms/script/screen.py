"""The subject's screen, which makes sizes in centimetres and degrees true."""

import math
from dataclasses import dataclass

from paradigms.errors import ProtocolError


@dataclass(frozen=True)
class Screen:
    """The visible picture and the eyes' distance. The default is a 19-inch 5:4 touch screen."""

    width_cm: float = 37.6
    height_cm: float = 30.1
    distance_cm: float = 40.0
    refresh_hz: float = 60.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 < value < math.inf:
                raise ProtocolError(f"The screen's {name} is {value}. Give a positive number.")

    @property
    def width_m(self) -> float:
        return self.width_cm / 100

    @property
    def height_m(self) -> float:
        return self.height_cm / 100

    def offset_m(self, angle_deg: float) -> float:
        """How far from the centre a point lies that is seen at this angle."""
        return self.distance_cm / 100 * math.tan(math.radians(angle_deg))

    def size_m(self, angle_deg: float, *, at_deg: float = 0.0) -> float:
        """The extent that subtends this angle, `at_deg` away from the line of sight."""
        return self.offset_m(at_deg + angle_deg / 2) - self.offset_m(at_deg - angle_deg / 2)
