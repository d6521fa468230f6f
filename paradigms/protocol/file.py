"""A protocol: a task and all its numbers, resolved so that it needs no other file."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, model_validator

from paradigms.errors import ProtocolError
from paradigms.protocol.decoding import Conditions, Decoding
from paradigms.protocol.design import MAX_TRIALS, Block, Count, Group, check_design, scaled
from paradigms.protocol.raw import inline_files, lower_keys, merged, sizes_of_blocks
from paradigms.protocol.settings import (
    Positive,
    Seconds,
    SettingsTable,
    read_toml,
    suggest,
    validate,
)
from paradigms.protocol.texts import Instructions, Texts, filled
from paradigms.script.scene import Color
from reachlab_base.errors import ReachlabError

BUILTIN_FOLDER = Path(__file__).parents[1] / "tasks"
# A short session gets a short eye calibration, and one with too few trials to judge gets none.
_CALIBRATION_MAX_S = 60.0
_CALIBRATION_PER_TRIAL_S = 0.25
_CALIBRATION_MIN_TRIALS = 32

Corner = Literal["top-left", "top-right", "bottom-left", "bottom-right"]


class TrialPlan(SettingsTable):
    """How many trials there are, in what blocks, and which are run again."""

    #: total, per_block: The number of trials in the session, and in each block. Default: required
    #: without `[[blocks]]`.
    total: Count
    per_block: Count
    #: A different length for the first block, on which the first model is trained. Default:
    #: `per_block`.
    first_block: Count | None = None
    #: Ends each block after this time, whatever its trials. `total` and `per_block` then set only
    #: the number of blocks.
    block_s: Annotated[Seconds, Field(gt=0)] | None = None
    #: Trials run first, as block 0, and marked `practice`.
    practice: Annotated[int, Field(ge=0, le=1000)] = 0
    #: `"fixed"` cycles through the conditions in the order written.
    order: Literal["random", "fixed"] = "random"
    #: Outcomes after which the trial is run again.
    repeat: tuple[str, ...] = ("no_start", "broke_hold", "early")
    #: How often one trial is run again before it is given up.
    max_repeats: Annotated[int, Field(ge=0, le=100)] = 5
    #: A condition table's file, or its rows as inline tables. Default: the task's own.
    conditions: list[Conditions] = Field(default_factory=list)

    def block_sizes(self) -> list[int]:
        """The number of trials in each block, without practice. The last may be short."""
        first = min(self.first_block or self.per_block, self.total)
        n_full, rest = divmod(self.total - first, self.per_block)
        return [first, *[self.per_block] * n_full, *([rest] if rest else [])]


class Presentation(SettingsTable):
    """What every task can show besides its own scenes."""

    #: A colour's name, or `#rrggbb`.
    background: Color = "#000000"
    #: A black patch that turns white for 50 ms at `decoding.event`.
    photodiode: bool = False
    #: photodiode_corner, photodiode_cm: The patch's corner and size.
    photodiode_corner: Corner = "bottom-left"
    photodiode_cm: Positive = 2.0
    #: After the trial, draws a ring round the predicted target, or writes the predicted class.
    show_prediction: bool = False


class Protocol(SettingsTable):
    """Everything that decides what a subject is shown and what is decoded."""

    #: For listings and reports. Default: the file's name.
    name: Annotated[str, Field(min_length=1)]
    #: One line for listings.
    description: str = ""
    #: A built-in task, or a `.py` file.
    task: str
    #: The text of that file.
    task_source: str | None = None
    #: That file's full path, where a resumed session looks for it mended.
    task_path: str | None = None
    #: The text of the modules beside it that it imports, by their paths from there.
    task_modules: dict[str, str] = Field(default_factory=dict)
    #: A session's copies of pictures and sounds, by the names that the task gives them.
    copies: dict[str, str] = Field(default_factory=dict, exclude=True)
    #: The file this was read from, for error messages.
    source: str = "protocol"
    #: Shown to the subject before a block: a text, or pages.
    instructions: Instructions = ""
    texts: Texts = Texts()
    #: A family's name, or a font file. Default: Arial or DejaVu Sans.
    font: str | None = None
    #: The rest between blocks.
    break_s: Seconds = 20.0
    #: After this long the subject may end a break.
    min_break_s: Seconds | None = None
    #: A longer rest.
    long_break_s: Seconds = 120.0
    #: The blocks between longer rests. Default: never.
    long_break_every: Count | None = None
    #: Guided glances and blinks before the first trial: their length in seconds, or `true` to suit
    #: it to the session's length.
    eye_calibration: StrictBool | Annotated[Seconds, Field(le=600)] = False
    trials: TrialPlan
    #: The task's own numbers.
    settings: dict[str, Any] = Field(default_factory=dict)
    blocks: Annotated[list[Block], Field(max_length=1000)] = Field(default_factory=list)
    groups: Annotated[list[Group], Field(max_length=120)] = Field(default_factory=list)
    display: Presentation = Presentation()
    decoding: Decoding = Decoding.model_validate({"enabled": False})
    #: What `reachlab demo` changes.
    demo: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _count_trials(cls, data: Any) -> Any:
        """[[blocks]] give the total and, unless `per_block` does, the places of the breaks."""
        sizes = sizes_of_blocks(data)
        if not sizes or not isinstance(data.get("trials", {}), dict):
            return data
        plan = {"per_block": max(sizes)} | data.get("trials", {}) | {"total": sum(sizes)}
        return data | {"trials": plan}

    @model_validator(mode="after")
    def _check_design(self) -> Self:
        check_design(self.blocks, self.groups)
        return self

    @property
    def task_folder(self) -> Path:
        return Path(self.task_path or "").parent

    def locate(self, file: str) -> str:
        """A picture or sound: the session's copy, else as named, else beside the task file."""
        path = Path(file)
        beside = self.task_folder / file
        copy = self.copies.get(path.as_posix()) or self.copies.get(beside.as_posix())
        if copy:
            return copy
        return str(beside) if not path.exists() and beside.exists() else file

    def text(self, key: str, /, **values: object) -> str:
        """One of a task's own texts, from [texts.task], with its placeholders filled in."""
        own = self.texts.task
        if key.lower() not in own:
            hint = f" {suggest(key, own)}" if own else ""
            raise ProtocolError(f"{self.source}: [texts.task] has no '{key}'. Add it.{hint}")
        try:
            return filled(own[key.lower()], values)
        except ValueError as error:
            raise ProtocolError(f"{self.source}: texts.task.{key}: {error}.") from error

    def for_block(self, block: Block) -> "Protocol":
        """The protocol of one of [[blocks]] alone."""
        first_block = self.trials.first_block if block == self.blocks[0] else None
        plan: dict[str, Any] = {"total": block.trials, "first_block": first_block}
        plan |= {"conditions": block.conditions or self.trials.conditions}
        own = {
            "source": f"{self.source}, block '{block.name}'",
            "instructions": self.instructions if block.instructions is None else block.instructions,
            "trials": self.trials.model_copy(update=plan),
            "settings": merged(self.settings, block.settings),
        }
        return self.model_copy(update=own | {"blocks": []})

    def for_group(self, name: str) -> "Protocol":
        """The protocol as the subjects of one of [[groups]] run it."""
        groups = {group.name: group for group in self.groups}
        blocks = {block.name: block for block in self.blocks}
        group = groups.get(name)
        if group is None:
            raise ProtocolError(f"{self.source} has no group '{name}'. {suggest(name, groups)}")
        ordered = [blocks[each].model_dump() for each in group.order or blocks]
        source = f"{self.source}, group '{name}'"
        return self.changed(settings=group.settings, blocks=ordered, groups=[], source=source)

    @property
    def eye_calibration_s(self) -> float:
        """About how long the eye calibration takes; 0 if there is none."""
        if self.eye_calibration is not True:
            return float(self.eye_calibration)
        total = self.trials.total
        return (
            min(_CALIBRATION_MAX_S, _CALIBRATION_PER_TRIAL_S * total)
            if total >= _CALIBRATION_MIN_TRIALS
            else 0.0
        )

    def break_after(self, block: int) -> float:
        """The seconds of rest after that block."""
        is_long = self.long_break_every and block and block % self.long_break_every == 0
        return self.long_break_s if is_long else self.break_s

    def changed(self, **changes: Any) -> "Protocol":
        """A checked copy; tables are merged, as in `changed(decoding={"recipe": "li"})`."""
        data = merged(self.model_dump(), changes)
        total = data["trials"].get("total") if isinstance(data["trials"], dict) else None
        if (
            self.blocks
            and "blocks" not in changes
            and type(total) is int
            and 0 < total <= MAX_TRIALS
        ):
            for block, size in zip(
                data["blocks"], scaled(sizes_of_blocks(data), total), strict=True
            ):
                block["trials"] = size
        return validate(Protocol, data, self.source)

    def shortened(self, n_trials: int) -> "Protocol":
        """The same trials, but `n_trials` of them, in at least four blocks where they suffice."""
        per_block = min(self.trials.per_block, max(1, math.ceil(n_trials / 4)))
        plan = {"total": n_trials, "per_block": per_block, "first_block": None, "block_s": None}
        return self.changed(trials=plan | {"practice": 0})

    def for_demo(self) -> "Protocol":
        """The version of about 100 s that `demo_note` describes."""
        plan = {"total": 40, "first_block": 24, "per_block": 8, "practice": 0}
        brief = self.changed(trials=plan, break_s=3.0, long_break_every=None)
        return brief.changed(**{key: value for key, value in self.demo.items() if key != "note"})

    @property
    def demo_note(self) -> str:
        """One line on how the demo differs from the full protocol."""
        count = f"{self.for_demo().trials.total} trials in place of {self.trials.total}"
        return "; ".join(filter(None, [f"{count}, short breaks", self.demo.get("note")]))


def builtin_protocols() -> dict[str, str]:
    """The name and one-line description of each protocol that ships."""
    paths = sorted(BUILTIN_FOLDER.glob("*.toml"), key=lambda path: path.stem)
    return {path.stem: read_toml(path)["description"] for path in paths}


def load_protocol(name_or_path: str | Path) -> Protocol:
    """Read a built-in protocol, a protocol file, or the protocol beside a task file."""
    path = locate_protocol(str(name_or_path), Path())
    data = _read_chain(path, ())
    source = path.name if path.parent == BUILTIN_FOLDER else str(path)
    protocol = validate(Protocol, data | {"source": source}, source)
    longest_s = max(protocol.break_s, protocol.long_break_s if protocol.long_break_every else 0)
    if protocol.min_break_s is not None and protocol.min_break_s >= longest_s:
        raise ProtocolError(
            f"{source}: min_break_s is {protocol.min_break_s:g}, but a break ends by itself after "
            f"{longest_s:g} s. Raise break_s, which is the most that a subject may rest."
        )
    protocol.changed(source=f"{source} [demo]").for_demo()
    return protocol


def locate_protocol(name: str, folder: Path) -> Path:
    """The file of a built-in name, of a path from `folder`, or beside a task file."""
    builtin = {path.stem: path for path in BUILTIN_FOLDER.glob("*.toml")}
    if name in builtin:
        return builtin[name]
    path = folder / Path(name).expanduser()
    beside = path.with_suffix(".toml") if path.suffix == ".py" else Path(f"{path}.toml")
    for candidate in (beside, path) if path.suffix != ".py" else (beside,):
        if candidate.is_file():
            return candidate
    if path.suffix:
        wanted = beside if path.suffix == ".py" else path
        raise ProtocolError(
            f"There is no protocol file {wanted}. Check the path; `reachlab new NAME` writes one."
        )
    raise ProtocolError(f"There is no protocol '{name}'. {suggest(name, sorted(builtin))}")


def _read_chain(path: Path, children: tuple[Path, ...]) -> dict[str, Any]:
    """A file's tables merged over those that it `extends`. `children` extend this one."""
    if path.resolve() in children or len(children) > 20:
        raise ProtocolError(f"{path} extends itself. Point `extends` at another protocol.")
    data = {"name": path.stem} | lower_keys(read_toml(path), path)
    inline_files(data, path)
    total = data["trials"].get("total") if isinstance(data.get("trials"), dict) else None
    if "extends" in data:
        try:
            parent = locate_protocol(str(data.pop("extends")), path.parent)
        except ReachlabError as error:
            raise ProtocolError(f"{path}: extends: {error}") from error
        data = merged(_read_chain(parent, (*children, path.resolve())), data)
    sizes = sizes_of_blocks(data)
    if sizes and total not in (None, sum(sizes)):
        raise ProtocolError(
            f"{path}: trials.total is {total}, but [[blocks]] hold {sum(sizes)}. Remove it."
        )
    return data
