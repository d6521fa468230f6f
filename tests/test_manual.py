"""The manual is true: its links lead somewhere, and its commands run.

The README's demo runs in .ci/run, and the tutorial in
paradigms/test_tutorial.py.
"""

import re
import shlex
from functools import partial
from pathlib import Path

import pytest
import tomlkit
from pydantic import BaseModel
from typer.main import get_command

import reachlab
from docs import generate
from reachlab.cli import build_app
from tests.conftest import ROOT
from tests.emulators.actiview import ActiViewEmulator
from tests.manual import PAGES, commands_in, text_of
from tests.sessions import LiveSession


def anchors_of(path):
    titles = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text_of(page)):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        assert not anchor or anchor in anchors_of(path), f"{target}#{anchor}"


def test_every_command_in_the_manual_is_one_that_the_program_takes(monkeypatch):
    monkeypatch.setattr("paradigms.protocol.file.locate_protocol", lambda *_: None)
    group = get_command(build_app())
    in_readme = map(shlex.split, re.findall(r"`reachlab ([^`]*)`", text_of("README.md")))
    lines = [*in_readme, *(command for page in PAGES for command in commands_in(page))]
    assert len(lines) > 30
    for name, *arguments in lines:
        group.commands[name].make_context(name, arguments)


@pytest.mark.parametrize("flag", ["--calibrate", "--measure-lag"])
def test_the_measurements_that_check_advises_exist(flag):
    check = get_command(build_app()).commands["check"]
    sources = [*ROOT.glob("reachlab/preflight/*.py"), *ROOT.glob("paradigms/tasks/rigs/*.toml")]
    text = "\n".join(map(text_of, [*sources, *PAGES]))
    advised = set(re.findall(rf"{flag} (\w+)", text))
    assert advised
    for measurement in advised:
        check.make_context("check", ["--rig", "lab.toml", flag, measurement])


def test_the_readmes_task_is_simulated_and_decoded(cli, tmp_path, monkeypatch):
    readme = text_of("README.md")
    task, decoding = re.findall(r"```python\n(.*?)```", readme, re.S)
    (protocol,) = re.findall(r"```toml\n(.*?)```", readme, re.S)
    (tmp_path / "reach.py").write_text(task, encoding="utf-8")
    (tmp_path / "reach.toml").write_text(protocol, encoding="utf-8")
    cli(*re.search(r"`reachlab (simulate [^`]*)`", readme)[1].split(), cwd=tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(decoding, names)
    assert names["result"]["simulated"]
    assert names["result"]["above_chance"]
    assert list(reachlab.load_model("day-1.npz").classes_) == ["left", "right"]


def test_the_citation_gives_this_version():
    assert f"\nversion: {reachlab.__version__}\n" in text_of("CITATION.cff")


def test_every_command_is_in_the_reference():
    listed = re.findall(r"<!-- generated: command (\w+)", text_of("docs/reference/commands.md"))
    assert listed == list(get_command(build_app()).commands)


def test_the_navigation_lists_every_page_once():
    """Zensical does not check this."""
    listed = re.findall(r"^ +- .*: (\S+\.md)$", text_of("mkdocs.yml"), re.M)
    pages = [page.removeprefix("docs/") for page in PAGES if page != "README.md"]
    assert sorted(listed) == sorted(["index.md", *pages])


@pytest.mark.parametrize("page", [page for page in PAGES if "<!-- generated" in text_of(page)])
def test_generated_regions_are_up_to_date(page):
    text = text_of(page)
    assert text == generate.regenerated(text), "Run `uv run python docs/generate.py`."


def test_a_region_without_an_end_is_refused():
    start = "<!-- generated: file CITATION.cff -->\n"
    with pytest.raises(ValueError, match="lacks its"):
        generate.regenerated(f"{start}Prose that would be lost.\n{start}<!-- end generated -->")


def test_a_key_without_a_comment_is_refused():
    class Lamp(BaseModel):
        #: on_s, off_s: One blink.
        on_s: float = 0.5
        off_s: float = 2.0
        #: Its socket. Default: the first.
        port: str | None = None
        volts: float = 5.0

    rows = generate.key_rows(Lamp, "rig.lamp")
    assert next(rows) == ("`on_s`, `off_s`", "`0.5`, `2`", "One blink")
    assert next(rows) == ("`port`", "the first", "Its socket")
    with pytest.raises(ValueError, match=r"comment on Lamp\.volts"):
        next(rows)


@pytest.mark.realtime
def test_the_guide_to_retraining(cli, tmp_path):
    results = [cli(*command, cwd=tmp_path) for command in commands_in("docs/guide/retraining.md")]
    _, evaluated, _, second_day, predicted, replayed = results
    assert evaluated["accuracy"] > 0.5
    assert second_day["accuracy"] > 0.5
    assert second_day["n_predicted"] >= 30
    assert len(predicted["trials"]) >= 30
    assert replayed["simulated"]
    assert replayed["accuracy"] > 0.5


@pytest.mark.realtime
def test_the_guide_to_running_a_subject(cli, tmp_path, small_screen):
    new, check, run, resume = commands_in("docs/guide/running.md")
    cli(*new, cwd=tmp_path)
    screen = {"DISPLAY": small_screen}
    # The guide's protocol, with the shortest eye calibration in place of a minute's.
    (tmp_path / "brief.toml").write_text(f'extends = "{run[1]}"\neye_calibration = 11', "utf-8")
    run[1] = "brief.toml"
    with ActiViewEmulator(72, 256) as amplifier:
        rig = tomlkit.parse((tmp_path / "my-rig.toml").read_text(encoding="utf-8"))
        rig["eeg"]["actiview"]["port"] = amplifier.port
        rig["sound"] = {"allow_silent": True}
        rig["screen"] |= {"index": 0, "allow_no_vsync": True}
        (tmp_path / "my-rig.toml").write_text(tomlkit.dumps(rig), encoding="utf-8")
        cli(*check, cwd=tmp_path, env=screen)
        for number, command in enumerate((run, resume), 1):
            out = tmp_path / "sessions"
            with LiveSession(*command, out=out, log_folder=tmp_path, cwd=tmp_path, env=screen) as s:
                s.until(partial(s.entries, "trial_begun", trial=number), 150)
                s.type("stop")
                result = s.result()
    assert Path(result["session"]) == tmp_path / resume[-1]
    assert result["resumable"]
    assert result["n_interrupted"] == 2
    assert not result["simulated"]
    assert [path.name for path in s.folder.block_files()] == [
        "block-001.xdf",
        "block-001-part2.xdf",
    ]
