"""Fetch the public recordings into the folder that the tests and benchmarks read.

    uv run python benchmarks/fetch_data.py [SET ...]

A file is kept only if it matches the copy behind the manual's figures. One that is there already is
checked and never replaced. docs/methods/recordings.md has the credits, and what has been tried.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from urllib.parse import quote

import pooch
from data_conversions import CONVERSIONS, fingerprint
from data_files import CONVERTED, DataFile, data_files, data_folder

from reachlab_base.whole_file import move

TIMEOUT_S = 60


def checksum_of(file: DataFile, path: Path) -> str:
    return fingerprint(path) if file.source == CONVERTED else pooch.file_hash(str(path))


def download(url: str, path: Path, sha256: str | None) -> Path:
    """pooch writes `path` only once the whole file has come and has that checksum."""
    pooch.retrieve(
        url, sha256, path.name, path.parent, downloader=pooch.HTTPDownloader(timeout=TIMEOUT_S)
    )
    return path


def address(url: str, path: str, mirror: str | None) -> str:
    return f"{mirror.rstrip('/')}/{quote(path)}" if mirror else url


def convert_set(name: str, wanted: list[DataFile], folder: Path, mirror: str | None) -> None:
    """Fetch the set's originals and keep the `wanted` conversions, if all match our copies."""
    conversion = CONVERSIONS[name]
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".fetching-", dir=folder) as temporary:
        scratch = Path(temporary)
        originals = []
        for original in conversion.originals:
            url = address(original.url, f"{name}/{original.name}", mirror)
            originals.append(download(url, scratch / original.name, original.sha256))
        (scratch / name).mkdir()
        for file_name, content in conversion.convert(*originals):
            content.save(scratch / name / file_name, verbose="ERROR")
        for file in wanted:
            if fingerprint(scratch / file.path) != file.checksum:
                raise ValueError(f"{file.path}, once converted, differs from our copy")
        (folder / name).mkdir(exist_ok=True)
        for file in wanted:
            move(scratch / file.path, folder / file.path)


def fetch_set(name: str, files: list[DataFile], folder: Path, mirror: str | None) -> list[str]:
    """Fetch what is missing and has a source. Returns what went wrong, if anything."""
    problems = []
    to_convert = []
    for file in files:
        path = folder / file.path
        try:
            if path.exists():
                if checksum_of(file, path) != file.checksum:
                    problems.append(f"{path} differs from our copy. Delete it to fetch it again.")
            elif file.source == CONVERTED:
                to_convert.append(file)
            elif file.source:
                download(address(file.source, file.path, mirror), path, file.checksum)
        except (OSError, ValueError) as error:  # The errors of requests are OSErrors.
            problems.append(f"{file.path}: {error}")
    if to_convert:
        try:
            convert_set(name, to_convert, folder, mirror)
        except Exception as error:  # An original that has changed can fail in any way.
            problems.append(f"{name}: {type(error).__name__}: {error}")
    return problems


def main(arguments: list[str] | None = None) -> int:
    """The exit status is 1 if a file that has a source is missing or differs."""
    sets: dict[str, list[DataFile]] = {}
    for file in data_files():
        sets.setdefault(file.set_name, []).append(file)
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sets", nargs="*", metavar="SET", help=f"of: {', '.join(sets)}")
    parser.add_argument("--data", type=Path, default=data_folder(), help="default: %(default)s")
    parser.add_argument("--mirror", metavar="URL", help="fetch URL/SET/FILE, and from nowhere else")
    given = parser.parse_args(arguments)
    unknown = [name for name in given.sets if name not in sets]
    if unknown:
        parser.error(f"there is no set {unknown[0]}. The sets are: {', '.join(sets)}")

    pooch.get_logger().setLevel("WARNING")
    print(f"Fetching into {given.data}", flush=True)
    status = 0
    for name in given.sets or sets:
        problems = fetch_set(name, sets[name], given.data, given.mirror)
        missing = [file for file in sets[name] if not (given.data / file.path).exists()]
        line = f"{name}: {len(sets[name]) - len(missing)} of {len(sets[name])} files"
        n_without_source = sum(not file.source for file in missing)
        if n_without_source:
            line += f" (no stable source for {n_without_source})"
        print(line, flush=True)
        for problem in problems:
            print(f"  Error: {problem}", file=sys.stderr, flush=True)
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
