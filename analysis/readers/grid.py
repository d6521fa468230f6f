"""Text exports of numbers: a preamble, perhaps a header, then rows in any separator."""

from __future__ import annotations

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.errors import SourceError
from analysis.recording import Floats
from paradigms.text import read_text

MAX_BYTES = 200_000_000
_SEPARATORS = ("\t", ";", "|", ",", " ")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "missing", "-"})
_TIDY = str.maketrans({"\u200b": None, "\ufeff": None, "\xa0": " ", "−": "-"})
_MAX_PREAMBLE_LINES = 200


@dataclass(frozen=True)
class Grid:
    """`header` is empty if there is none. `lines` has each row's line number in the file."""

    path: Path
    preamble: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def texts(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def numbers(self, column: int) -> Floats:
        """NaN where a cell is empty or says so."""
        values = np.full(len(self.rows), np.nan)
        for at, cell in enumerate(self.texts(column)):
            if _NUMBER.fullmatch(cell):
                values[at] = float(cell.replace(",", "."))
            elif cell.lower() not in _MISSING:
                raise SourceError(
                    f"{self.path}, line {self.lines[at]}: {cell[:40]!r} is not a number. Write "
                    "numbers without grouping or units, and leave hidden positions empty."
                )
        return values


def read_grid(path: Path) -> Grid:
    lines = read_text(path, max_bytes=MAX_BYTES).translate(_TIDY).split("\n")
    head = lines[:_MAX_PREAMBLE_LINES]
    separator = max(_SEPARATORS, key=lambda each: sum(_is_data(_cells(x, each)) for x in head))
    first = next((at for at, line in enumerate(head) if _is_data(_cells(line, separator))), None)
    if first is None:
        raise SourceError(
            f"{path} is no table of positions or events. Positions need three or more columns of "
            "numbers; events need the columns onset and trial_type."
        )
    # The first frames may be hidden, and so hold no numbers.
    while first and _is_hidden(_cells(lines[first - 1], separator)):
        first -= 1
    above = [at for at in range(first) if any(_cells(lines[at], separator))]
    header = _cells(lines[above[-1]], separator) if above else []
    has_header = sum(map(bool, header)) >= 3 and any(map(_names_an_axis, header))
    numbered = [(n, _cells(line, separator)) for n, line in enumerate(lines[first:], first + 1)]
    # Without a frame number, a frame in which all is hidden is a row of bare separators.
    numbered = [(n, row) for n, row in numbered if any(row) or (len(row) > 2 and not has_header)]
    numbered = [(n, row) for n, row in numbered if not row[0].startswith("#") or row[0] == "#N/A"]
    while not any(numbered[-1][1]):
        numbered.pop()
    width = max(_filled(row) for row in ([header] if has_header else [r for _, r in numbered]))
    for number, row in numbered:
        if _filled(row) > width or (len(row) < width and (separator == " " or not has_header)):
            raise SourceError(
                f"{path}, line {number}: {_filled(row)} values where {width} belong. Mend "
                "that line; if a decimal comma split a number, write it with a point."
            )
    return Grid(
        path,
        preamble="\n".join(lines[: above[-1] if has_header else first]),
        header=header[:width] if has_header else [],
        rows=[(row + [""] * width)[:width] for _, row in numbered],
        lines=[number for number, _ in numbered],
    )


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [cell.strip('"') for cell in line.split()]
    try:
        quoted = '"' in line and next(
            csv.reader([line], delimiter=separator, skipinitialspace=True)
        )
    except csv.Error:
        quoted = False
    return [cell.strip() for cell in quoted or line.split(separator)]


def _is_data(cells: list[str]) -> bool:
    n_numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
    return n_numbers >= 3 and 2 * n_numbers >= sum(cell.lower() not in _MISSING for cell in cells)


def _is_hidden(cells: list[str]) -> bool:
    plain = all(cell.lower() in _MISSING or _NUMBER.fullmatch(cell) for cell in cells)
    return plain and len(cells) >= 3 and any(cells)


def _names_an_axis(cell: str) -> bool:
    return "z" in cell.lower() and not _NUMBER.fullmatch(cell) and cell.lower() != "hz"


def _filled(row: list[str]) -> int:
    return max((at for at, cell in enumerate(row, 1) if cell), default=0)
