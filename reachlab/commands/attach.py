"""`reachlab attach`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from reachlab.commands.options import common as options
from reachlab.commands.options.subject import SubjectOptions
from reachlab.commands.output import emit, say
from reachlab.commands.run import resume_session
from reachlab.errors import SessionError

if TYPE_CHECKING:
    from hardware.lsl.streams import Selector
    from hardware.rig.schema import Rig
    from reachlab.session.attachment.settings import Attachment


EXAMPLES = """\
reachlab attach --rig lab.toml --subject S01 --markers my-task --events left,right
reachlab attach --resume sessions/sub-S01/ses-01
"""
_MARKERS = (
    "The program's LSL marker stream, by name, or `trigger` for the amplifier's trigger line."
)
_BLOCK = "Retrain after so many trials."


def _marker(meaning: str) -> Any:
    return Option(metavar="NAME", help=meaning)


@dataclass(frozen=True)
class MarkerOptions:
    """The flags that say what the other program's markers mean."""

    markers: Annotated[str | None, Option(metavar="STREAM", help=_MARKERS)] = None
    events: Annotated[
        str | None, Option(metavar="T1=left,T2=right", help="Which markers are which class.")
    ] = None
    contrast: Annotated[str | None, _marker("The JSON field that holds the class.")] = None
    cue_marker: Annotated[str | None, _marker("Begins a trial whose class comes later.")] = None
    go_marker: Annotated[str | None, _marker("A prediction after it is late.")] = None
    break_marker: Annotated[str | None, _marker("Ends a block, and sets off a retraining.")] = None
    end_marker: Annotated[str | None, _marker("Ends the session.")] = None
    block_trials: Annotated[
        int | None,
        Option(metavar="N", min=1, help=_BLOCK, show_default="20, or only at --break-marker"),
    ] = None
    trials: Annotated[
        int | None, Option(metavar="N", min=1, help="End the session after so many trials.")
    ] = None

    def attachment(self, rig: "Rig") -> "Attachment":
        """The flags as the validated settings of a session."""
        from analysis.trials.selection import parse_events
        from reachlab.session.attachment.settings import Attachment

        parsed = {
            "events": parse_events(self.events or ""),
            "n_trials": self.trials,
            "stream": self._stream(rig),
        }
        attachment = Attachment.model_validate(vars(self) | parsed)
        attachment.check()
        return attachment

    def _stream(self, rig: "Rig") -> "Selector | None":
        """The marker stream, or None for the amplifier's trigger line.

        A stream that is already visible may also be named by its source id or its type.
        """
        from hardware import lsl
        from hardware.lsl.streams import Selector
        from reachlab.session.attachment.settings import TRIGGER

        name = (self.markers or "").strip()
        if not name or name.startswith("reachlab-"):
            raise SessionError(
                f"--markers must name the other program's own stream, or be {TRIGGER!r}. "
                "`reachlab monitor` lists the streams on this computer."
            )
        visible = [f.spec for f in lsl.visible() if not f.spec.name.startswith("reachlab-")]
        for selector in (Selector(name=name), Selector(source_id=name), Selector(type=name)):
            specs = [spec for spec in visible if selector.matches(spec)]
            specs = [spec for spec in specs if spec.holds_markers] or specs
            if not specs:
                continue
            if len({spec.source_id for spec in specs}) > 1:
                listed = "; ".join(map(str, specs))
                raise SessionError(f"Several streams are {name!r}: {listed}. Give a source id.")
            return (
                None if specs[0].is_signal and rig.senders()["eeg"].matches(specs[0]) else selector
            )
        return None if name.lower() == TRIGGER else Selector(name=name)


def command(
    rig: Annotated[Path | None, Option(metavar="FILE", help="The rig file.")] = None,
    subject: Annotated[str | None, Option(metavar="ID", help="The subject's ID.")] = None,
    *,
    about: SubjectOptions,
    markers: MarkerOptions,
    decoding: options.SessionOptions,
    out: options.DataFolder = Path("sessions"),
    resume: options.Resume = None,
    seed: options.Seed = None,
    wait: options.Wait = False,
    overrule: options.Overrule = None,
    as_json: options.Json = False,
) -> None:
    """Record and decode an experiment that another program runs.

    With no --events it only records.
    """
    from hardware.lsl.config import LslConfig
    from reachlab import preflight
    from reachlab.rig_file import load_rig
    from reachlab.session.plan import Plan
    from reachlab.session.runners.attach import attach_session
    from reachlab.session.runners.live import Attendance
    from reachlab.session.supervision.progress import closing_text

    attendance = Attendance(say, wait=bool(wait), overrule=tuple(overrule or ()))
    if resume:
        given = rig, subject, seed, *(vars(about) | vars(markers) | vars(decoding)).values()
        result = resume_session(resume, attendance, given)
    elif not (rig and subject is not None and markers.markers):
        raise SessionError(
            "Give a rig, a subject and the program's marker stream: attach --rig FILE --subject ID "
            "--markers STREAM --events T1=left,T2=right."
        )
    else:
        # The ports are the other program's to open, and it knows only LSL's own session id.
        loaded = load_rig(rig).model_copy(update={"arduino": None, "triggers": None})
        if not (loaded.session_id or LslConfig.inherited()):
            loaded = loaded.model_copy(update={"session_id": "default"})
        loaded.join_network()
        settings, loaded = markers.attachment(loaded).taking_over_from(loaded)
        participant = about.participant()
        plan = Plan.of_attachment(settings, loaded, subject, seed or 0, decoding.choices())
        checks = preflight.run_checks(
            loaded, folder=out, window=False, overrule=attendance.overrule, say=say
        )
        preflight.require(checks)
        simulated = bool(loaded.simulated) or any(check.simulated for check in checks)
        folder = plan.create(out, window=False, simulated=simulated, participant=participant)
        result = attach_session(folder, attendance, preflight=[check.as_dict() for check in checks])
    emit(result, closing_text(result), as_json=as_json)
