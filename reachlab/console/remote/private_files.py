"""Where the certificate's key and the pairings are kept, for their owner alone."""

from pathlib import Path

import platformdirs

from reachlab_base.whole_file import whole_file


def private_folder() -> Path:
    """On Windows this lies in the user's local AppData, which other users cannot read."""
    return platformdirs.user_config_path("reachlab", appauthor=False) / "console"


def write_private(path: Path, data: bytes) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    path.parent.chmod(0o700)
    with whole_file(path) as file:
        Path(file.name).chmod(0o600)
        file.write(data)
