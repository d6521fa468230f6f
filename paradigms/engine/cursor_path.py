"""The path of a cursor as it was drawn, for the marker that records it."""

from paradigms.script.scene import CursorDot, Point, Scene

CURSOR_PATH = "cursor_path"
PATH_FIELDS = ("path_s", "path_x_m", "path_y_m")
#: Over a minute of unbroken movement at 144 Hz. A longer path keeps its end.
MAX_POINTS = 10_000


class CursorPath:
    """Notes each flip at which the cursor appeared, moved or went."""

    def __init__(self) -> None:
        self._points: list[tuple[float, Point | None]] = []
        self._at: Point | None = None

    def note(self, time_s: float, scene: Scene) -> None:
        at = next((shape.at for shape in scene.shapes if type(shape) is CursorDot), None)
        if at != self._at:
            self._at = at
            self._points.append((time_s, at))

    def fields(self, start_s: float) -> dict[str, list[float | None]]:
        """Times count from `start_s`, and a hidden cursor's place is None. Empty with no cursor."""
        rows = [
            (
                round(time_s - start_s, 4),
                *((round(at[0], 5), round(at[1], 5)) if at else (None, None)),
            )
            for time_s, at in self._points[-MAX_POINTS:]
        ]
        return dict(zip(PATH_FIELDS, map(list, zip(*rows, strict=True)), strict=False))
