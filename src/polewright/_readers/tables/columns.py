"""A response table's columns, each with one number to a cell."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from polewright._arrays import Floats
from polewright._readers.tables.cells import plain
from polewright._readers.tables.headings import Heading, heading_of
from polewright._readers.tables.numerals import Numerals, not_a_number, number_and_suffix
from polewright._readers.tables.units import PREFIXES, unit_of

_REAL = r"(?:\d++[.,]?\d*+|\.\d++)(?:[eE][-+]?\d++)?"
_POINTED = r"[-+]?\d++\.\d++(?:[eE][-+]?\d++)?"
# Cells with two numbers, and what those are.
_PAIRS = {
    # LTspice: (-3.01dB,-45°), or 0.5,-0.5
    re.compile(rf"\(([-+]?{_REAL}|-?inf) ?dB, ?([-+]?{_REAL}) ?\D{{0,3}}\)"): ("dB", "deg"),
    re.compile(rf"\(?({_POINTED}), ?({_POINTED})\)?"): ("real", "imag"),
    # ADS: 0.5 / -30, with a magnitude that may be in dB
    re.compile(rf"([-+]?{_REAL}) ?/ ?([-+]?{_REAL})"): ("amplitude", "deg"),
    # Spreadsheets, MATLAB and Python: 0.5-0.5i
    re.compile(rf"\(?([-+]?{_REAL})?? ?((?:[-+] ?)?{_REAL})[ij]\)?"): ("real", "imag"),
}
LONGEST_CELL = 100


class Column(NamedTuple):
    """`number` counts from 1, as the file does: both halves of a complex cell have the same."""

    number: int
    title: str
    heading: Heading
    cells: Sequence[str]

    @property
    def name(self) -> str:
        """What to call it in a message."""
        return f"{self.title!r:.60}" if self.title else f"column {self.number}"


def is_value(cell: str) -> bool:
    """Whether it is a number, with or without a unit, or a pair of numbers."""
    if len(cell) > LONGEST_CELL:
        return False
    parts = number_and_suffix(cell)
    whole = parts and not parts[0].endswith(",") and not re.search(r"\..*,.*\.|,.*\..*,", parts[0])
    if parts and whole and (parts[1] in PREFIXES or unit_of(parts[1])):
        return True
    return any(pattern.fullmatch(plain(cell)) for pattern in _PAIRS)


def columns_of(head: Sequence[str], cells_by_column: Iterable[Sequence[str]]) -> list[Column]:
    """Complex cells make two columns, and a unit in the cells counts as one in the heading."""
    columns = []
    for number, (title, raw) in enumerate(zip(head, cells_by_column, strict=True), 1):
        cells = raw if _is_bare(raw) else list(map(plain, raw))
        # A complex column may start with a real value, at 0 Hz.
        pattern = next(
            (p for p in _PAIRS for c in cells[:2] if p.fullmatch(c[:LONGEST_CELL])), None
        )
        if pattern:
            halves = zip(*(_halves(pattern, cell) for cell in cells), strict=True)
            for word, half in zip(_PAIRS[pattern], halves, strict=True):
                columns.append(Column(number, title, heading_of(f"{title} {word}"), half))
            continue
        heading, parts = heading_of(title), number_and_suffix(cells[0])
        if parts and not heading.unit and (unit := unit_of(parts[1])):
            heading = heading_of(f"{title} {unit.base}")
        columns.append(Column(number, title, heading, cells))
    return columns


def _is_bare(cells: Sequence[str]) -> bool:
    """Most columns have nothing but numerals, and need no look at each cell."""
    return not "".join(cells).encode().translate(None, b"-+0123456789.,eE")


def _halves(pattern: re.Pattern[str], cell: str) -> tuple[str, str]:
    """A cell that is no pair is left whole, to be refused if its column is used."""
    if len(cell) <= LONGEST_CELL and (pair := pattern.fullmatch(cell)):
        return pair[1] or "0", pair[2].replace(" ", "")
    return cell, "0" if "[ij]" in pattern.pattern else cell + "?"


def numbers_of(
    columns: Sequence[Column], scales: Sequence[float], lines: Sequence[int], delimiter: str
) -> tuple[Floats, list[str]]:
    """The numbers as [row, column] in base units, and notes. A cell's unit beats its column's."""
    split = [_split(*pair, lines) for pair in zip(columns, scales, strict=True)]
    numerals = Numerals([cells for cells, _ in split], delimiter)
    values = [
        numerals.values(column.name, lines, cells) * factors * column.heading.sign
        for column, (cells, factors) in zip(columns, split, strict=True)
    ]
    return np.column_stack(values), numerals.notes


def _split(column: Column, scale: float, lines: Sequence[int]) -> tuple[Sequence[str], Floats]:
    if _is_bare(column.cells):
        return column.cells, np.array(scale)
    numerals, factors, own = [], [], column.heading.unit
    for line, cell in zip(lines, column.cells, strict=True):
        numeral, suffix = number_and_suffix(cell) or ("", "?")
        if (unit := unit_of(suffix)) and own and unit.base == own.base:
            factors.append(unit.scale)
        elif suffix in PREFIXES:
            factors.append(PREFIXES[suffix] * scale)
        else:
            raise not_a_number(column.name, line, cell)
        numerals.append(numeral)
    return numerals, np.array(factors)
