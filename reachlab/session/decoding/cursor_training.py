"""Choosing the cursor's features at a break, and carrying a controller to another day."""

import atexit
import shutil
import tempfile
from collections.abc import Collection
from pathlib import Path
from typing import Any

from analysis.cursor.fitting import fit_controller
from analysis.cursor.trials import load_cursor_trials
from analysis.readers.controller import read_controller
from analysis.session.folder import SessionFolder, block_and_part, is_session
from decoder.cursor.controller import Controller, Options
from decoder.cursor.targets import places
from paradigms.protocol.decoding import Decoding
from reachlab.errors import SessionError


def check_cursor(decoding: Decoding, classes: Collection[str]) -> None:
    """Refuse before the session starts what the decoder's process would refuse later."""
    Options.checked(decoding.options, "decoding.options")
    if classes:
        places(classes)


def train_controller(
    session: SessionFolder,
    out: Path,
    *,
    exclude_blocks: Collection[int] = (),
    bad_channels: Collection[str] = (),
) -> dict[str, Any]:
    """Write the next controller, with a copy to read and edit, and return its journal entry."""
    files = session.block_files()
    files = [file for file in files if (block_and_part(file) or (0,))[0] not in exclude_blocks]
    data = load_cursor_trials(files, bad_channels=bad_channels)
    current = data.latest if session.rig else None
    if current is None and "model-000" in session.history().models:
        current = Controller.load(session.model_path("model-000"))
    options = Options.checked(session.decoding.options, "decoding.options")
    controller, notes = fit_controller(data, options, current=current)
    controller.save(out)
    controller.save(out.with_suffix(".toml"))
    notes = [*controller.lines(), *notes]
    return {"n_trials": len(data.trials), "features": controller.features(), "notes": notes}


def carried_controller(path: Path, *, simulated: bool) -> Path:
    """A model file from a controller's file or text, or from a cube or screening session.

    Only a `simulated` session may start from a simulated subject's controller.
    """
    controller = (
        _of_session(SessionFolder.open(path)) if is_session(path) else read_controller(path)
    )
    if controller.simulated and not simulated:
        raise SessionError(f"{path} comes from a simulated subject. Use a real one's controller.")
    folder = Path(tempfile.mkdtemp(prefix="reachlab-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    controller.save(folder / "controller.npz")
    return folder / "controller.npz"


def _of_session(session: SessionFolder) -> Controller:
    if session.decoding.recipe == "cursor" and (name := session.history().model):
        return Controller.load(session.model_path(name))
    return fit_controller(load_cursor_trials(session.path), Options())[0]
