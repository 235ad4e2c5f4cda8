"""A table's lines as cells."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import chain

from polewright._readers.numbers import MINUS_SIGNS, LineError

Row = tuple[int, list[str]]  # a line's number, and its cells

# A raised digit must not become an ordinary one, or a power of ten would be misread.
_LOOKALIKES = str.maketrans(
    {"º": "°", "˚": "°", "\u2019": "'", "\u2032": "'", "\u2033": "''", "\u200b": ""}
    | dict.fromkeys(MINUS_SIGNS, "-")
    | dict.fromkeys("⁰¹²³⁴⁵⁶⁷⁸⁹", "^")
)
_LAST_LINE = "the end"


def rows_of(lines: Iterable[str], delimiter: str, first_line: int) -> Iterator[Row]:
    """The rows, less empty cells at their ends. A space as the delimiter stands for any run."""
    if delimiter == " ":
        yield from enumerate(map(str.split, lines), first_line)
        return
    ended = (line + "\n" for line in chain(lines, [_LAST_LINE]))
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
    held: Row | None = None
    line = first_line
    try:
        for cells in reader:
            if held:
                yield held
            held, line = (line, _trimmed(cells)), first_line + reader.line_num
    except csv.Error:
        raise LineError(line, "a cell here does not end. Close its quotation mark.") from None
    if held and held[1] != [_LAST_LINE]:
        raise LineError(held[0], "a cell here does not end. Close its quotation mark.")


def cells_of(line: str, delimiter: str) -> list[str]:
    """The cells of one line by itself, which may be no row at all."""
    try:
        return next(rows_of([line], delimiter, 1))[1]
    except LineError:
        return [line]


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip().strip("\u200b") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def plain(cell: str) -> str:
    """Without typeset signs and spaces, or the marks by which a spreadsheet keeps a cell text."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell.translate(_LOOKALIKES)).strip()
    if cell.startswith(("'", '="')):
        return re.sub(r"""^(?:'|=")|['"]$""", "", cell)
    return cell
