"""Opening any lab's file as a `Recording`."""

from __future__ import annotations

from pathlib import Path

from analysis.errors import SourceError
from analysis.readers.options import ReadOptions
from analysis.recording import Recording
from analysis.session_folder import SessionFolder, block_and_part, is_session

__all__ = ["ReadOptions", "read_recording"]


def read_recording(path: Path | str, options: ReadOptions | None = None) -> Recording:
    from analysis.readers import xdf

    path, options = Path(path), options or ReadOptions()
    if not path.is_file():
        raise SourceError(f"There is no file {path}. Check the path.")
    if block_and_part(path) and is_session(path.parent):
        return xdf.read(path, options, rig=SessionFolder.open(path.parent).rig)
    if path.suffix.lower() == ".xdf":
        return xdf.read(path, options)
    from analysis.readers import mne_files

    return mne_files.read(path, options)
