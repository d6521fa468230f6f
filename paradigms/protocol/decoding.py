"""What a protocol asks of the decoder. Analysis reads this without loading any task."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from paradigms.protocol.settings import SettingsTable

Value = str | bool | int | float
#: One trial's conditions, by column. "target", if it is there, is text.
Conditions = dict[str, Value]

#: The least time from a window's end, or from its event if that is later, until a task has the
#: prediction: a chunk of samples, the decoder's work and two hops over LSL. A judgement.
LATENCY_S = 0.015
#: What offline analysis starts from where nothing was decoded live.
_WITHOUT_DECODING = {"event": "cue", "live_window_s": (0.0, 0.5)}


def _forwards(window_s: tuple[float, float]) -> tuple[float, float]:
    if window_s[0] >= window_s[1]:
        raise ValueError("a window is [start, end], with the start before the end")
    return window_s


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _text(value: object) -> str | None:
    return None if value in (None, "") else str(value)


def _as_classes(values: tuple[Value, ...]) -> tuple[str, ...]:
    classes = tuple(dict.fromkeys(map(str, values)))
    if len(classes) == 1 or "" in classes:
        raise ValueError("list at least two different classes, none of them empty")
    return classes


def _cell(columns: Mapping[str, object], name: str) -> object:
    """Flags and protocol keys are read in lower case, and a script's names need not be."""
    if name in columns:
        return columns[name]
    return next((value for key, value in columns.items() if key.lower() == name), None)


WindowS = Annotated[tuple[float, float], AfterValidator(_forwards)]
Column = Annotated[str, AfterValidator(lambda name: name.strip().lower())]


class Decoding(SettingsTable):
    """Which samples of which trials are decoded, and into what."""

    #: If false, the EEG is only recorded.
    enabled: bool = True
    #: The marker that epochs are time-locked to. It must not come after the go cue.
    event: str
    #: `[start, end]` of the epoch for live prediction, from `event`. It must end before the
    #: earliest go cue.
    live_window_s: WindowS
    #: The epoch for `evaluate` and the report. `train` uses the live window. Default: the live
    #: window.
    offline_window_s: WindowS
    #: A prediction that comes after this marker counts as late.
    go_event: Annotated[str | None, AfterValidator(lambda name: name or None)] = None
    #: The condition or measure that is decoded.
    contrast: Column = "target"
    #: The values that are decoded. A measure needs them. Default: all of a condition's values.
    classes: Annotated[tuple[Value, ...], AfterValidator(_as_classes)] = ()
    #: Those that can be decoded; `contrast` is always added.
    contrasts: tuple[Column, ...] = ()
    #: Decodes only trials with these values of a condition or measure, as in `{ effector = ["hand"]
    #: }`. Default: all trials.
    where: dict[Column, Annotated[tuple[Value, ...], BeforeValidator(_as_list)]] = Field(
        default_factory=dict
    )
    #: Only trials with these outcomes are trained on.
    outcomes: tuple[str, ...] = ("hit",)
    #: A condition that is known before the cue and whose value cannot be the answer, such as
    #: `start` in `six-position`.
    exclude_equal: Column | None = None
    #: The probability, between 0.5 and 1, at which the evidence makes a decision.
    decide_at: Annotated[float, Field(gt=0.5, lt=1)] | None = None
    #: recipe, clean: The decoder, and its cleaning.
    recipe: str = "auto"
    clean: Literal["none", "eog", "ica", "dipole"] = "eog"
    #: The recipe's options.
    options: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        data = _WITHOUT_DECODING | data if data.get("enabled") is False else dict(data)
        if "live_window_s" in data:
            data.setdefault("offline_window_s", data["live_window_s"])
        contrast = data.get("contrast", "target")
        offered = data.get("contrasts", ())
        if isinstance(offered, list | tuple) and contrast not in offered:
            data["contrasts"] = (contrast, *offered)
        return data

    @property
    def may_be_measured(self) -> bool:
        """Whether the contrast may be a measure: it lists its classes, or was chosen afterwards."""
        return bool(self.classes) or self.contrast not in self.contrasts

    def label_of(self, columns: Mapping[str, object]) -> str | None:
        """The class of a trial with these conditions and measures, if it has one."""
        label = _text(_cell(columns, self.contrast))
        return label if not self.classes or label in self.classes else None

    def start_of(self, conditions: Mapping[str, object]) -> str | None:
        """What is known of such a trial in advance. The answer itself never is."""
        column = self.exclude_equal
        return _text(conditions.get(column)) if column and column != self.contrast else None

    def selects(self, columns: Mapping[str, object]) -> bool:
        """Whether a finished trial with these conditions and measures passes `where`."""
        return all(self._allows(name, _cell(columns, name)) for name in self.where)

    def may_select(self, conditions: Mapping[str, object]) -> bool:
        """Whether a trial that has not run could pass `where`, as its measures are still open."""
        known = {name: _cell(conditions, name) for name in self.where}
        return all(self._allows(name, value) for name, value in known.items() if value is not None)

    def _allows(self, name: str, value: object) -> bool:
        allowed = {str(each).casefold() for each in self.where[name]}
        return value is not None and str(value).casefold() in allowed
