"""A sweep table: a CSV file with a column of file names, and one for each parameter."""

import csv
import re
import unicodedata
from pathlib import Path

from polewright._data.sweep import Sweep, labelled_sweep
from polewright._errors import InputError
from polewright._readers.layout import LineError
from polewright._readers.touchstone import read

_DELIMITERS = ",;\t|"
_FILE_HEADS = ("file", "files", "filename", "file name", "file_name", "path")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,.]\d{3})")

Row = tuple[int, list[str]]


def table_sweep(text: str, folder: Path) -> tuple[Sweep, list[Path]]:
    """The sweep, and the files that it is read from."""
    delimiter, (line, head), rows = _split(text.split("\n"))
    column = next(index for index, cell in enumerate(head) if cell.casefold() in _FILE_HEADS)
    width = max(len(cells) for _, cells in [(line, head), *rows])
    head, *body = (cells + [""] * (width - len(cells)) for _, cells in [(line, head), *rows])
    lines, columns = [number for number, _ in rows], {}
    for index, name in enumerate(head):
        cells = [row[index] for row in body]
        if index == column or not (name or any(cells)):
            continue
        if not name:
            raise LineError(
                next(number for number, cell in zip(lines, cells, strict=True) if cell),
                f"there is a value in column {index + 1}, which has no name. Name it in line "
                f"{line}, or remove it; write decimals with a point.",
            )
        if name in columns:
            raise LineError(line, f"two columns are named {name!r}. Rename one.")
        columns[name] = _numbers(name, lines, cells, delimiter)
    files = [_file(folder, row[column], number) for number, row in zip(lines, body, strict=True)]
    labels = [f"line {number} ({file.name})" for number, file in zip(lines, files, strict=True)]
    return labelled_sweep([read(file) for file in files], columns, labels, []), files


def _split(lines: list[str]) -> tuple[str, Row, list[Row]]:
    """The delimiter, the header and the rows. Whatever stands above the header is a title."""
    for start, line in enumerate(lines):
        for delimiter in _DELIMITERS:
            head = _cells(line, delimiter)
            if sum(map(bool, head)) > 1 and any(cell.casefold() in _FILE_HEADS for cell in head):
                body = enumerate(
                    (_cells(line, delimiter) for line in lines[start + 1 :]), start + 2
                )
                rows = [(number, cells) for number, cells in body if _has_data(cells, head)]
                return delimiter, (start + 1, head), rows
    raise InputError(
        "this is neither a sweep table nor an MDIF file. Start a table with a header such as "
        "'file,width_um', and give a row to each Touchstone file."
    )


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:  # a line far too long to be a row
        return [line]
    return [cell.strip().strip("\u200b") for cell in cells]


def _has_data(cells: list[str], head: list[str]) -> bool:
    """Not an empty row, a comment, or the header again."""
    comment = bool(cells) and cells[0].startswith(("#", "!")) and not re.search(r"\.\w+$", cells[0])
    return any(cells) and cells != head and not comment


def _numbers(name: str, lines: list[int], cells: list[str], delimiter: str) -> list[float]:
    plain = [re.sub(r"[\s']", "", unicodedata.normalize("NFKC", cell)) for cell in cells]
    plain = [cell.replace("\u2212", "-") for cell in plain]
    # A mark that could group thousands is a decimal one if the delimiter or another cell says so.
    mark = "," if delimiter == ";" else "."
    for line, cell, text in zip(lines, cells, plain, strict=True):
        grouped = _GROUPED.fullmatch(text)
        if grouped and (own := grouped[1][0]) != mark:
            shown = any(own in other and not _GROUPED.fullmatch(other) for other in plain)
            if not shown and (own == "," or "," in "".join(plain) or _has_whole_hundreds(plain)):
                raise LineError(
                    line,
                    f"{name} is {cell!r}, where the mark may or may not be a decimal one. Write it "
                    "without separators for thousands, or as 1.5e3.",
                )
        if not _NUMBER.fullmatch(text.replace(",", ".")):
            raise LineError(
                line,
                f"{name} is {cell!r:.40}, which is not a number. Give a plain number, put any "
                "unit in the column's name, and remove columns that are not parameters.",
            )
    return [float(text.replace(",", ".")) for text in plain]


def _has_whole_hundreds(cells: list[str]) -> bool:
    return any(cell.isdigit() and len(cell) == 3 for cell in cells)


def _file(folder: Path, name: str, line: int) -> Path:
    """Windows writes backslashes, and does not mind the case of letters."""
    if not name:
        raise LineError(line, "the row names no file. Add one, or remove the row.")
    path = folder / name
    try:
        if not path.is_file():
            path = folder
            for part in Path(name.replace("\\", "/")).parts:
                entries = (
                    list(path.iterdir()) if path.is_dir() and not (path / part).exists() else []
                )
                alike = [entry for entry in entries if _folded(entry.name) == _folded(part)]
                path = alike[0] if len(alike) == 1 else path / part
        if path.is_file():
            return path
    except (OSError, ValueError):
        pass
    raise LineError(
        line, f"there is no file {name!r:.200}. Names are relative to the table's folder."
    )


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
