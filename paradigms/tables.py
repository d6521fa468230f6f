"""Tables as spreadsheets save them: CSV with any separator, TSV and xlsx."""

import csv
import io
import re
import zipfile
from pathlib import Path

from paradigms.errors import ProtocolError
from paradigms.text import MAX_BYTES, read_bytes, read_text

MAX_ROWS = 100_000
MAX_COLUMNS = 200

Rows = list[list[str]]

_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_INVISIBLE = str.maketrans({"\u200b": None, "\ufeff": None, "\xa0": " "})


def read_table(path: Path | str) -> list[dict[str, str]]:
    """The rows under the header, as text: names in lower case, numbers with a decimal point.

    Cells are trimmed. Empty rows, empty columns and a title above the header are dropped.
    """
    path = Path(path)
    if path.suffix.lower() in {".xls", ".ods", ".numbers"}:
        raise ProtocolError(f"{path}: this format is not read. Save the sheet as .xlsx or .csv.")
    rows = _read_workbook(path) if path.suffix.lower() in {".xlsx", ".xlsm"} else _read_csv(path)
    numbered = [(number, row) for number, row in enumerate(rows, 1) if any(row)]
    while len(numbered) > 2 and _is_title(numbered[0][1], [row for _, row in numbered[1:4]]):
        del numbered[0]
    if not numbered:
        raise ProtocolError(f"{path} is empty. It needs a header row that names its columns.")
    names = _column_names(numbered[0][1], path)
    return [_record(names, row, f"{path}, row {number}") for number, row in numbered[1:]]


def _is_title(row: list[str], below: Rows) -> bool:
    return sum(map(bool, row)) == 1 and all(sum(map(bool, each)) > 1 for each in below[-2:])


def _column_names(header: list[str], path: Path) -> list[str]:
    names = [name.lower() for name in header]
    for name in names:
        if name and names.count(name) > 1:
            raise ProtocolError(f"{path}: two columns are named '{name}'. Rename one.")
    return names


def _record(names: list[str], row: list[str], where: str) -> dict[str, str]:
    for index, cell in enumerate(row):
        if cell and (index >= len(names) or not names[index]):
            raise ProtocolError(
                f"{where}: '{cell}' stands in column {index + 1}, which has no name. Name the "
                "column; or, if a decimal comma split a number, write it with a point."
            )
    cells = row + [""] * len(names)
    return {name: cell for name, cell in zip(names, cells, strict=False) if name}


def _read_csv(path: Path) -> Rows:
    text = read_text(path)
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    text = "\n" + text[declared.end() :] if declared else text
    try:
        separator = declared[1] if declared else max("\t;,|", key=lambda each: _fit(text, each))
        reader = csv.reader(io.StringIO(f"{text}\n\n"), delimiter=separator, skipinitialspace=True)
        rows = [_trimmed(row, number, path) for number, row in enumerate(reader, 1)]
        # The empty line added above ends up inside a cell whose quote is never closed.
        if rows[-1]:
            raise csv.Error(f"a quote in row {len(rows)} is not closed")
    except csv.Error as error:
        raise ProtocolError(f"{path} is not a readable table: {error}. Check quotes.") from error
    return _with_decimal_points(rows, separator, path)


def _fit(text: str, separator: str) -> float:
    """How well `separator` splits the first rows: the share that are as wide as the header."""
    head = csv.reader(io.StringIO(text[:20_000]), delimiter=separator, skipinitialspace=True)
    widths = [len(row) for row in head if "".join(row).strip()][:20]
    header = next((width for width in widths[:3] if width > 1), None)
    return widths.count(header) / len(widths) if header else 0.0


def _with_decimal_points(rows: Rows, separator: str, path: Path) -> Rows:
    numbers = [cell for row in rows for cell in row if _DECIMAL_COMMA.fullmatch(cell)]
    if numbers and separator != ";" and all(map(_MAYBE_THOUSANDS.fullmatch, numbers)):
        raise ProtocolError(
            f"{path}: the comma in {numbers[0]} could mark decimals or thousands. "
            "Write numbers with a decimal point and without grouping."
        )
    pointed = (cell for row in rows for cell in row if "." in cell) if numbers else ()
    if grouped := next(
        (c for c in pointed if _MAYBE_THOUSANDS.fullmatch(c.replace(".", ","))), None
    ):
        raise ProtocolError(
            f"{path}: among decimal commas, the point in {grouped} could mark decimals or "
            "thousands. Use one decimal sign throughout, and no grouping."
        )
    return [
        [cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell for cell in row]
        for row in rows
    ]


def _trimmed(row: list[str], number: int, path: Path) -> list[str]:
    cells = [cell.translate(_INVISIBLE).strip() for cell in row]
    if any(cells[MAX_COLUMNS:]) or (number > MAX_ROWS and any(cells)):
        raise ProtocolError(
            f"{path} has more than {MAX_ROWS} rows or {MAX_COLUMNS} columns, the limit for "
            "tables. Check that it is the file you meant."
        )
    return cells[:MAX_COLUMNS]


def _read_workbook(path: Path) -> Rows:
    import openpyxl

    content = io.BytesIO(read_bytes(path))
    try:
        if sum(part.file_size for part in zipfile.ZipFile(content).infolist()) > 10 * MAX_BYTES:
            raise ValueError("it unpacks to more than 100 MB")
        sheet = openpyxl.load_workbook(content, read_only=True, data_only=True).worksheets[0]
        sheet.reset_dimensions()
        return [
            _trimmed([_cell_text(value) for value in row], number, path)
            for number, row in enumerate(sheet.iter_rows(values_only=True), 1)
        ]
    except (zipfile.BadZipFile, KeyError, IndexError, OSError, SyntaxError, ValueError) as error:
        raise ProtocolError(
            f"{path} is not a readable xlsx workbook ({error}). Save it again, or as .csv."
        ) from error


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else str(value)
