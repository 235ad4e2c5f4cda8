"""Lines of numbers, parsed in bulk, and the line that each came from."""

import re
from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from polewright._arrays import Complexes, Floats, Indices
from polewright._errors import InputError
from polewright._limits import POINTS, VALUES
from polewright._validation import LARGEST

MINUS_SIGNS = "\N{MINUS SIGN}\N{EN DASH}\N{NON-BREAKING HYPHEN}"
_ODD_SPACE = re.compile(r"[^\S\n ]|\u200b")
_DIGIT = re.compile(r"\d")
# This many rows that spell their last number alike show how the final one should end.
_ALIKE = 8
# Characters of the last rows that are kept to show it.
_TAIL = 1 << 16
_NEGATIVE_SHARE = 0.25


class LineError(InputError):
    """A fault at one line of a file."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")


class Numbers(NamedTuple):
    """All the numbers in a row; and for each line that has any, how many, and its number."""

    values: Floats
    counts: Indices
    lines: Indices


class NumberLines:
    """Takes runs of lines that hold nothing but numbers."""

    def __init__(self) -> None:
        # These grow in place, where joining a list of arrays would hold everything twice.
        self._values, self._counts, self._lines = array("d"), array("q"), array("q")
        self.count = 0
        self.tail = ""
        self.comma: str | None = None  # what a comma stands for, once one was seen

    def add(self, text: str, line: int) -> None:
        """Take lines that each end in a line feed, the first of which has this number."""
        plain = self._respelled(text).encode("ascii", "replace")
        codes = np.frombuffer(b" " + plain, np.uint8)
        filled = codes > ord(" ")
        starts = np.flatnonzero(filled[1:] > filled[:-1])
        if not len(starts):
            return
        self.count += len(starts)
        VALUES.check((self.count - POINTS.most) // 2)
        values = _floats(plain)
        if values is None or len(values) != len(starts):
            raise self._fault(text, line)
        ends = np.searchsorted(starts, np.flatnonzero(codes == ord("\n")))
        counts = np.diff(ends, prepend=0)
        used = np.flatnonzero(counts)
        self._values.frombytes(values.tobytes())
        self._counts.frombytes(counts[used].astype(np.int64).tobytes())
        self._lines.frombytes((used + line).astype(np.int64).tobytes())
        self.tail = (self.tail + text[-_TAIL:])[-_TAIL:]

    def taken(self) -> Numbers:
        """All that was added. It is not kept here, so it is freed when the caller is done."""
        numbers = Numbers(
            np.asarray(self._values), np.asarray(self._counts), np.asarray(self._lines)
        )
        del self._values, self._counts, self._lines
        return numbers

    def _respelled(self, text: str) -> str:
        """Commas mark decimals where no point does, and else separate numbers."""
        if not text.isascii():
            text = re.sub(f"[{MINUS_SIGNS}]", "-", _ODD_SPACE.sub(" ", text))
        if '"' in text:
            text = text.replace('","', " ").replace('"', " ")
        text = text.replace(";", " ").replace("D", "e").replace("d", "e")  # Fortran's exponents
        if self.comma is None and "," in text:
            self.comma = " " if "." in text or re.search(r",\s|,[^\s,]*+,", text) else "."
        return text.replace(",", self.comma or ",")

    def _fault(self, text: str, line: int) -> LineError:
        words = (
            (number, word[0])
            for number, row in enumerate(text.split("\n"), line)
            for word in re.finditer(r"[^ \t;]+", row)
        )
        for number, word in words:
            if _floats(self._respelled(word).encode("ascii", "replace")) is None:
                return LineError(
                    number,
                    f"{word[:30]!r} is not a number. Is the file cut short, or of another "
                    "format? Mend the line, or start it with '!' to make it a comment.",
                )
        return LineError(line, "the data from here on is not all numbers. Export it again.")


def _floats(text: bytes) -> Floats | None:
    words = text.split()
    try:
        return None if b"_" in text else np.fromiter(map(float, words), float, len(words))
    except ValueError:
        return None


def check_last_number(rows: Sequence[str], line: int) -> None:
    """For the rows of a file that ends with no line break: refuse a number that stops half-way."""
    endings = [_ending(row) for row in rows[-1 - _ALIKE :]]
    if len(endings) > _ALIKE and len(set(endings[:-1])) == 1:
        usual, last = endings[-2:]
        if usual != last and usual.startswith(last) and re.match(r"0*e\+?0", usual):
            raise LineError(
                line, "the last number stops half-way. Is the file cut short? Save it again."
            )


def _ending(row: str) -> str:
    """The shape of a row's last number after its decimal mark."""
    word = "".join(row.split()[-1:]).lower()
    return _DIGIT.sub("0", word[max(map(word.rfind, ".,")) + 1 :]).replace("-", "+")


def first_unusable(table: Floats, form: str) -> tuple[int, str] | None:
    """In rows of a frequency and pairs: the flat index of a NaN or an overflow, and a message."""
    usable = (table <= LARGEST) & (table >= -LARGEST)
    if form == "db":  # a magnitude of 0 is written as -inf
        usable[:, 1::2] = table[:, 1::2] <= 20 * np.log10(LARGEST)
    usable[:, 0] &= table[:, 0] >= 0
    if usable.all():
        return None
    index = int(usable.argmin())
    what = "number" if index % table.shape[1] else "frequency"
    return (
        index,
        f"{table.flat[index]} is not a usable {what}. Mend or delete that frequency's row.",
    )


def complex_entries(table: Floats, form: str) -> Complexes:
    """From rows of a frequency and then two numbers per entry, with angles in degrees."""
    first, second = table[:, 1::2], table[:, 2::2]
    entries = np.zeros(first.shape, complex)
    if form == "ri":
        entries.real, entries.imag = first, second
    else:
        np.deg2rad(second, out=entries.imag)
        np.exp(entries, out=entries)
        entries *= first if form == "ma" else 10 ** (first / 20)
    return entries


def is_signed(magnitudes: Floats) -> bool:
    """A negative magnitude turns up by rounding, or in a 0 Hz row. Many mean another form."""
    return bool(np.mean(magnitudes < 0) > _NEGATIVE_SHARE)
