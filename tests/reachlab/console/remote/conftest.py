import pytest

from reachlab.console.remote import https, private_files


@pytest.fixture(autouse=True)
def private_folder(tmp_path, monkeypatch):
    """In process, the lab's network is loopback, and the user's own pairings are out of reach."""
    folder = tmp_path / "config" / "console"
    monkeypatch.setattr(private_files, "private_folder", lambda: folder)
    monkeypatch.setattr(https, "ALL_INTERFACES", "127.0.0.1")
    return folder
