"""What a program can rely on, found by using the reachlab on the path: `python surface.py FOLDER`.

It prints JSON, and uses the public interface wherever there is one, so that it can list an
earlier release. It needs a display. With `--steady` it leaves out what depends on timing or chance:
that is the list which a release stores, as fixtures/format-N/surface.json.
"""

import contextlib
import inspect
import io
import json
import pkgutil
import re
import shutil
import subprocess
import sys
import time
import typing
import urllib.error
import urllib.request
from collections import defaultdict
from importlib import import_module
from pathlib import Path

import pandas as pd
import pyxdf
import typer

import reachlab
from hardware import lsl
from hardware.lsl.streams import Channel, StreamSpec
from paradigms import tasks
from paradigms.script.phases import Response
from reachlab import rig_file
from reachlab.cli import build_app
from reachlab.session.supervision.operator import Action
from tests.emulators.actiview import ActiViewEmulator
from tests.launching import command_line, without_report

FIXTURES = Path(__file__).parent / "fixtures"
PRIOR = FIXTURES / "format-2" / "interrupted" / "prior.npz"
#: Their keys are data: what happened, not what the program offers.
TALLIES = {"outcomes", "reasons", "left_out", "bad_channels"}
PACKAGES = ("decoder", "paradigms", "reachlab")
REACHLAB = (sys.executable, "-m", "reachlab")
PIPES = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
ROUTES = ("", "index.html", "state", "state?from=1", "signals", "signals?from=0", "screen")
OUR_STREAMS = {
    f"reachlab-{role}" for role in ("markers", "touch", "predictions", "evidence", "control")
}
STREAM_FACTS = ("name", "type", "channel_count", "channel_format")
#: Patterns of "part entry" that a run may or may not come across.
UNSTEADY = (
    # Lists that are mostly empty, and what is there only for a moment.
    r"console .*\b(alarms|notices|eeg_faults|\w*warnings|evidence)\[\]",
    r"console GET /state (candidate|training|trial|prediction|behaviour\.at_first)\.",
    # What a model's review adds, if it is done before the console closes.
    r"console .* models\[\]\.(comparison\.|last_block_check\.|conclusion)",
    r"^console .* models\[\]\.eye_control\.",
    # Below the top level, these need a prediction to be in time, or the one trial to be a hit.
    r"^(demo|replay) --json \w+\W",
    r"^demo: console GET /state (?!rows\[\]\.\w+$|summary\.\w+$)\w+\W",
    r"^demo: console GET /state rows\[\]\.angle_deg",
    r"^demo: console GET /signals \w+\W",
    r"^reachlab-markers abort",
)
BRIEF = """extends = "center-out"
decoding = { contrast = "side", decide_at = 0.6 }
demo = { break_s = 0, trials = { total = 1, first_block = 1, per_block = 1 } }"""


def keys(value, path=""):
    """The path of every key, as in `trials[].probabilities.left`."""
    if isinstance(value, list):
        return {found for each in value for found in keys(each, f"{path}[]")}
    if not isinstance(value, dict) or path.rpartition(".")[2] in TALLIES:
        return set()
    inner = {f"{path}.{key}".lstrip("."): each for key, each in value.items()}
    return {*inner, *(found for name, each in inner.items() for found in keys(each, name))}


def parameters(name, function):
    for at, each in enumerate(inspect.signature(function).parameters.values()):
        no_position = {each.KEYWORD_ONLY: "keyword", each.VAR_KEYWORD: "var_keyword"}
        place = no_position.get(each.kind, f"{each.kind.name.lower()} {at}")
        default = "" if each.default is each.empty else f"={each.default!r}"
        if each.name != "self":
            yield f"{name}({each.name}{default}), {place}"


def members(name, kind):
    for base in (base for base in kind.__mro__ if base.__module__.startswith(PACKAGES)):
        for member in {*vars(base), *inspect.get_annotations(base)}:
            if not member.startswith(("_", "model_", "set_")):
                yield f"{name}.{member}"
                method = getattr(kind, member, None)
                if inspect.isfunction(method):
                    yield from parameters(f"{name}.{member}", method)


def python_names():
    for name in reachlab.__all__:
        value = getattr(reachlab, name)
        yield name
        yield from members(name, value) if isinstance(value, type) else ()
        is_error = isinstance(value, type) and issubclass(value, Exception)  # It has no signature.
        if value is not reachlab.Task and not is_error:
            yield from parameters(name, value)
    # What a lab's own task and recipe are handed.
    trial = typing.get_type_hints(reachlab.Task.trial)["trial"]
    handed = typing.get_type_hints(reachlab.Recipe.__init__)
    handed |= {"trial": trial, "trial.hand": typing.get_type_hints(trial)["hand"]}
    handed["screen"] = reachlab.Task.model_fields["screen"].annotation
    handed["response"] = Response
    for name, kind in handed.items():
        yield from members(name, kind)


def columns(name, table):
    return (f"{name}[{column!r}]" for column in table.columns)


def returned(folder):
    """The members of what the Python functions return, and the columns of their tables."""
    session = folder / "session"
    few = {"folds": 2, "permutations": 2}
    decoder = reachlab.load_model(folder / "model.npz")
    yield from (f"load_model().{name}" for name in vars(decoder) if not name.startswith("_"))
    yield from columns("read_epochs().metadata", reachlab.read_epochs(session).metadata)
    yield from columns("read_reaches()", reachlab.read_reaches(session))
    results = {
        "evaluate()": reachlab.evaluate(session, **few),
        "evaluate(study)": reachlab.evaluate(folder / "study", cache=folder / "cache", **few),
        "predictions()": decoder.predictions(session),
        "patterns()": decoder.patterns(),
    }
    for name, result in results.items():
        yield from members(name, type(result))
        for member in (each for each in dir(result) if not each.startswith("_")):
            with contextlib.suppress(ValueError):  # A table that was not asked for, such as `by`.
                if isinstance(getattr(result, member), pd.DataFrame):
                    yield from columns(f"{name}.{member}", getattr(result, member))


def flags():
    for name, command in typer.main.get_command(build_app()).commands.items():
        yield name
        for at, each in enumerate(command.params):
            names = [*each.opts, *each.secondary_opts]
            for flag in names if names[0].startswith("-") else [f"argument {at + 1}"]:
                takes = "switch" if getattr(each, "is_flag", False) else f"nargs {each.nargs}"
                if each.multiple:
                    takes += ", repeatable"
                yield f"{name} {flag}: {takes}"


def settings(kind, path=""):
    """The keys of a pydantic model, and of the models inside it."""
    for inner in typing.get_args(kind):
        yield from settings(inner, path)
    for name, field in getattr(kind, "model_fields", {}).items():
        yield path + name
        yield from settings(field.annotation, f"{path}{name}.")


def task_settings():
    for found in pkgutil.iter_modules(tasks.__path__):
        module = import_module(f"{tasks.__name__}.{found.name}")
        for kind in vars(module).values():
            if isinstance(kind, type) and issubclass(kind, reachlab.Task):
                own = kind.model_fields.keys() - {"protocol", "screen"}
                yield from (f"{found.name}: {name}" for name in own)


def command(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        build_app()([*map(str, arguments), "--json"], standalone_mode=False)
    return json.loads(printed.getvalue())


def await_line(process, pattern):
    """The first match in what is left of the process's progress."""
    lines = []
    for line in process.stderr:
        lines.append(line)
        match = re.search(pattern, line)
        if match:
            return match
    raise RuntimeError(f"It ended before it said {pattern!r}:\n{''.join(lines)}")


@contextlib.contextmanager
def started(*arguments, until, report=False):
    """The command in a process of its own, and the first match of `until` in its progress."""
    words = command_line(*arguments, "--json", report=report)
    with subprocess.Popen(words, **PIPES, encoding="utf-8") as process:
        try:
            yield process, await_line(process, until)
        finally:
            process.kill()


def watched(*arguments, prefix="", report=False, begin=lambda process, ask: None):
    """The command's result, and all that its console said meanwhile. `begin` acts first."""
    said = {}

    def ask(route, body=None):
        request = urllib.request.Request(url[1] + route, body, {"Content-Type": "application/json"})
        with contextlib.suppress(urllib.error.HTTPError), opener.open(request, timeout=20) as reply:
            is_json = reply.headers.get_content_type() == "application/json"
            name = f"{prefix}console {request.get_method()} /{route.partition('?')[0]}"
            said.setdefault(name, {"answers"}).update(keys(json.load(reply)) if is_json else ())

    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with started(*arguments, until=r"Console: (\S+)", report=report) as (process, url):
        begin(process, ask)
        with contextlib.suppress(OSError):  # The console closes with the session.
            while process.poll() is None:
                for route in ROUTES:
                    ask(route)
                time.sleep(0.2)
        return said | {f"{arguments[0]} --json": keys(json.loads(process.communicate()[0]))}


def resume(session):
    def write_note(process, ask):
        ask("action", b'{"do": "note", "text": "resumed"}')

    return watched("run", "--resume", session, report=True, begin=write_note)


def attach_and_monitor(session):
    """The attached session lacks one trial, whose cue comes from here."""
    # Not at the top: it gives LSL a new session id, and each spawned process imports this file.
    from tests.reachlab.session.runners.test_attach import subject_wired_up

    markers = lsl.Outlet(StreamSpec("my-task", "Markers", (Channel("text"),), 0.0, "string", "m"))

    def give_cue(process, ask):
        await_line(process, "is connected")
        cued_s = lsl.now() + 0.5
        markers.push(["right"], [cued_s])
        cue("right", cued_s)

    with subject_wired_up(session.parent) as (rig, cue):
        attached = watched("attach", "--resume", session, prefix="attach: ", begin=give_cue)
        return attached | watched("monitor", "--rig", rig, "--seconds", 1, prefix="monitor: ")


def devices(folder):
    with ActiViewEmulator(40, 256) as amplifier:
        rig = folder / "rig.toml"
        rig.write_text(
            '[eeg]\nname = "surface"\nprofile = "biosemi"\ncap = 32\nrate_hz = 256\n'
            f"actiview = {{ port = {amplifier.port}, remote = true }}",
            encoding="utf-8",
        )
        with started("stream", "actiview", "--rig", rig, until="streaming") as (bridge, _):
            checked = command("check", "--rig", rig, "--no-window", "--out", folder)
            bridge.terminate()
            return {"check": checked, "stream": json.loads(bridge.communicate()[0])}


def storyboard(protocol, picture):
    """In a process of its own, as PsychoPy takes over the standard streams."""
    words = [*REACHLAB, "pilot", protocol, "--storyboard", picture, "--json"]
    return json.loads(subprocess.run(words, **PIPES, check=True).stdout)


def results(folder):
    session = folder / "session"
    cube = folder / "cube"
    model = folder / "model.npz"
    brief = folder / "brief.toml"
    brief.write_text(BRIEF, encoding="utf-8")
    for name in ("a", "b"):
        shutil.copytree(session, folder / "study" / f"sub-{name}" / "ses-01")
    few = ("--folds", 2, "--permutations", 2)
    by_side = ("--contrast", "side")
    runs = {
        "list": (),
        "new": (folder / "mine",),
        "inspect": (session / "block-002.xdf",),
        "train": (session, "--out", model),
        "train, prior": (session, *by_side, "--prior", PRIOR, "--out", folder / "with-prior.npz"),
        "train, cursor": (cube, "--out", folder / "controller.toml"),
        "predict": (session / "models" / "model-001.npz", session),
        "predict, evidence": (PRIOR, session, *by_side, "--evidence"),
        "evaluate": (session, *few),
        "evaluate, prior": (session, *few, *by_side, "--prior", PRIOR),
        "evaluate, test": (session / "block-001.xdf", "--test", session / "block-002.xdf"),
        "evaluate, study": (folder / "study", *few, "--cache", folder / "cache"),
        "evaluate, cursor": (cube,),
        "report": (session, "--quick"),
        "export": (session, "--bids", folder / "bids"),
        "simulate": (brief, "--trials", 4, "--prior", PRIOR, "--out", folder / "simulated"),
        "simulate, cursor": ("cube", "--trials", 4, "--out", folder / "steered"),
        "replay": (session, "--speed", 30, "--out", folder / "replayed"),
    }
    if "evaluate --by: nargs 1" in flags():  # From 0.3.0 on.
        runs["evaluate, by"] = (session, *few, "--by", "height")
        runs["evaluate, across"] = (session, *by_side, "--permutations", 2, "--across", "height")
    # The resumed session has written its closing report. The others need only the key.
    with without_report():
        found = {name: command(name.split(",")[0], *words) for name, words in runs.items()}
    found |= devices(folder) | {"pilot": storyboard(brief, folder / "phases.png")}
    demo = watched("demo", brief, "--no-window", "--seed", 1, "--out", folder, prefix="demo: ")
    return demo | {f"{name} --json": keys(each) for name, each in found.items()}


def recorded(session, files, prefix=""):
    """Our streams in the files that a session has just written, and the keys of their messages."""
    found = defaultdict(set)
    for stream in (each for file in session.glob(files) for each in pyxdf.load_xdf(file)[0]):
        name, kind, count, form = (stream["info"][fact][0] for fact in STREAM_FACTS)
        if name not in OUR_STREAMS:
            continue
        found["LSL streams"].add(f"{name}: {kind}, {count} of {form}")
        if form == "string":
            for message in (json.loads(text) for (text,) in stream["time_series"]):
                found[name].update(f"{message.get('event', 'any')}: {key}" for key in keys(message))
    found["trials.tsv"] = (session / "trials.tsv").read_text("utf-8").split("\n")[0].split("\t")
    return {prefix + name: entries for name, entries in found.items()}


def surface(folder):
    """Works on copies of the stored sessions, and leaves them in `folder`."""
    shutil.copytree(FIXTURES / "format-1", folder, dirs_exist_ok=True)
    attached = shutil.copytree(FIXTURES / "format-2" / "attach", folder / "attach")
    first_session = Path("sub-sim", "ses-01")
    found = {
        "python": python_names(),
        "commands": flags(),
        "protocol file": settings(reachlab.Task.model_fields["protocol"].annotation),
        "protocol settings": task_settings(),
        "rig file": settings(typing.get_type_hints(rig_file.load_rig)["return"]),
        "example rigs": rig_file.example_rigs(),
        "console actions": typing.get_args(Action.model_fields["do"].annotation),
        "console action keys": settings(Action),
        **resume(folder / "interrupted"),
        **recorded(folder / "interrupted", "*-part2.xdf"),
        **attach_and_monitor(attached),
        **recorded(attached, "*-part2.xdf", "attach: "),
        **results(folder),
        **recorded(folder / "simulated" / first_session, "*.xdf", "simulate: "),
        **recorded(folder / "steered" / first_session, "*.xdf", "simulate, cursor: "),
        "python results": returned(folder),
    }
    return {name: sorted(set(entries)) for name, entries in found.items()}


def steady(found):
    """Without what depends on timing or chance."""
    unsteady = re.compile("|".join(UNSTEADY))
    return {
        part: [entry for entry in entries if not unsteady.search(f"{part} {entry}")]
        for part, entries in found.items()
    }


if __name__ == "__main__":
    listed = surface(Path(sys.argv[1]))
    print(json.dumps(steady(listed) if "--steady" in sys.argv else listed, indent=1))
