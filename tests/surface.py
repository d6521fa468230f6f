"""What a program can rely on, found by using the reachlab on the path: `python surface.py FOLDER`.

It prints JSON, and uses the public interface wherever there is one, so that it can list an
earlier release. Release 8d33873 printed fixtures/format-1/surface.json. It needs a display.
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
import urllib.request
from importlib import import_module
from pathlib import Path

import pyxdf
import typer

import reachlab
from paradigms import tasks
from reachlab import rig_file
from reachlab.cli import build_app
from tests.emulators.actiview import ActiViewEmulator
from tests.launching import without_report

STORED = Path(__file__).parent / "fixtures" / "format-1"
#: Their keys are data: what happened, not what the program offers.
TALLIES = {"outcomes", "reasons", "left_out", "bad_channels"}
REACHLAB = (sys.executable, "-m", "reachlab")
PIPES = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
ROUTES = ("", "index.html", "state", "state?from=1", "signals", "signals?from=0")
BRIEF = """extends = "center-out"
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
    for base in (base for base in kind.__mro__ if base.__module__.startswith(("dec", "parad"))):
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
    for name, kind in handed.items():
        yield from members(name, kind)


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


@contextlib.contextmanager
def started(*arguments, until):
    """The command in a process of its own, and the first match of `until` in its progress."""
    words = [*REACHLAB, *map(str, arguments), "--json"]
    with subprocess.Popen(words, **PIPES, encoding="utf-8") as process:
        try:
            yield process, next(filter(None, (re.search(until, line) for line in process.stderr)))
        finally:
            process.kill()


def resume(session):
    """Its result, and all that its console said meanwhile."""
    said = {}

    def ask(route, body=None):
        request = urllib.request.Request(url[1] + route, body, {"Content-Type": "application/json"})
        with opener.open(request, timeout=20) as answer:
            is_json = answer.headers.get_content_type() == "application/json"
            name = f"console {request.get_method()} /{route.partition('?')[0]}"
            said.setdefault(name, {"answers"}).update(keys(json.load(answer)) if is_json else ())

    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with started("run", "--resume", session, until=r"Console: (\S+)") as (process, url):
        ask("action", b'{"do": "note", "text": "resumed"}')
        with contextlib.suppress(OSError):  # The console closes with the session.
            while process.poll() is None:
                for route in ROUTES:
                    ask(route)
                time.sleep(0.2)
        return said | {"run --json": keys(json.loads(process.communicate()[0]))}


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
    runs = {
        "list": (),
        "new": (folder / "mine",),
        "inspect": (session / "block-002.xdf",),
        "train": (session, "--out", model),
        "train, cursor": (cube, "--out", folder / "controller.toml"),
        "predict": (session / "models" / "model-001.npz", session),
        "evaluate": (session, *few),
        "evaluate, test": (session / "block-001.xdf", "--test", session / "block-002.xdf"),
        "evaluate, study": (folder / "study", *few, "--cache", folder / "cache"),
        "evaluate, cursor": (cube,),
        "report": (session, "--quick"),
        "export": (session, "--bids", folder / "bids"),
        "simulate": ("center-out", "--trials", 4, "--out", folder / "simulated"),
        "simulate, cursor": ("cube", "--trials", 4, "--out", folder / "steered"),
        "demo": (brief, "--no-window", "--seed", 1, "--out", folder),
        "replay": (session, "--speed", 30, "--out", folder / "replayed"),
    }
    # The resumed session has written its closing report. The others need only the key.
    with without_report():
        found = {name: command(name.split(",")[0], *words) for name, words in runs.items()}
    found |= devices(folder) | {"pilot": storyboard(brief, folder / "phases.png")}
    return {f"{name} --json": keys(each) for name, each in found.items()}


def recorded(session, block):
    """The keys of the markers and predictions that a session has just written."""
    for stream in pyxdf.load_xdf(session / block)[0]:
        name = stream["info"]["name"][0]
        if name in ("reachlab-markers", "reachlab-predictions"):
            messages = [json.loads(text) for (text,) in stream["time_series"]]
            yield name, {f"{m.get('event', 'any')}: {key}" for m in messages for key in keys(m)}
    yield "trials.tsv", (session / "trials.tsv").read_text("utf-8").split("\n")[0].split("\t")


def surface(folder):
    """Works on copies of the stored sessions, and leaves them in `folder`."""
    shutil.copytree(STORED, folder, dirs_exist_ok=True)
    found = {
        "python": python_names(),
        "commands": flags(),
        "protocol file": settings(reachlab.Task.model_fields["protocol"].annotation),
        "protocol settings": task_settings(),
        "rig file": settings(typing.get_type_hints(rig_file.load_rig)["return"]),
        "example rigs": rig_file.example_rigs(),
        **resume(folder / "interrupted"),
        **dict(recorded(folder / "interrupted", "block-002-part2.xdf")),
        **results(folder),
    }
    return {name: sorted(set(entries)) for name, entries in found.items()}


if __name__ == "__main__":
    print(json.dumps(surface(Path(sys.argv[1])), indent=1, ensure_ascii=False))
