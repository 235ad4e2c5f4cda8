"""From a Touchstone file's data lines to one record of numbers per frequency."""

import math
import re

import numpy as np

from polewright._arrays import Floats, Indices
from polewright._readers.layout import Layout, LineError
from polewright._validation import LARGEST

_NOISE_COLUMNS = 5
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d)")
_DIGIT = re.compile(r"\d")
# This many rows that spell their last number alike show how the final one should end.
_ALIKE = 8


class Rows:
    """The numbers on the data lines, and how many each line has."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._texts = _respelled("\n".join(layout.rows)).split("\n")
        parsed = [_numbers(*pair) for pair in zip(self._texts, layout.lines, strict=True)]
        self._counts: Indices = np.array([len(row) for row in parsed])
        self._numbers: Floats = np.concatenate(parsed)

    def apparent_ports(self) -> int | None:
        """The port count by the first record: only a line with a frequency has an odd count."""
        starts = np.flatnonzero(self._counts % 2)
        size = self._counts[: starts[1] if len(starts) > 1 else None].sum()
        ports = math.isqrt(max(size - 1, 0) // 2)
        return ports if ports and size == 1 + 2 * ports**2 else None

    def records(self, ports: int) -> Floats:
        """The numbers as [frequency, column], without any noise block."""
        entries = ports**2 if self._layout.matrix == "full" else ports * (ports + 1) // 2
        size = 1 + 2 * entries
        counts = self._counts[: self._network_lines() if ports == 2 else None]
        ends = np.cumsum(counts)
        # Every record starts on a new line.
        straddling = (ends - counts) // size != (ends - 1) // size
        if straddling.any() or ends[-1] % size:
            last = int(straddling.argmax()) if straddling.any() else len(counts) - 1
            raise self._wrong_length(counts, last, size, ports)
        if self._layout.version == 1 and self.apparent_ports() not in (None, ports):
            raise self._wrong_length(counts, 0, size, ports)
        table = self._numbers[: ends[-1]].reshape(-1, size)
        usable = np.abs(table) <= LARGEST
        if self._layout.form == "db":  # a magnitude of 0 is written as -inf
            usable[:, 1::2] = table[:, 1::2] <= 20 * np.log10(LARGEST)
        usable[:, 0] &= table[:, 0] >= 0
        if not usable.all():
            index = int(usable.argmin())
            raise LineError(
                self._layout.lines[np.searchsorted(ends, index, side="right")],
                f"{table.flat[index]} is not a usable {'number' if index % size else 'frequency'}."
                " Mend or delete that frequency's row.",
            )
        return table

    def check_last_number(self, period: int) -> None:
        """For a file that ends without a line break: refuse a number that stops half-way."""
        earlier = self._texts[-1 - period :: -period][:_ALIKE]
        endings = {_ending(text) for text in earlier}
        last = _ending(self._texts[-1])
        if len(earlier) == _ALIKE and len(endings) == 1:
            usual = endings.pop()
            if usual != last and usual.startswith(last) and "e" in usual:
                raise LineError(
                    self._layout.lines[-1],
                    "the last number stops half-way. Is the file cut short? Save it again.",
                )

    def _network_lines(self) -> int:
        """Version 1 starts its noise data, unannounced, by stepping back in frequency."""
        other = np.flatnonzero(self._counts != _NOISE_COLUMNS)
        if not len(other) or other[-1] == len(self._counts) - 1:
            return len(self._counts)
        first = int(other[-1]) + 1
        starts = np.cumsum(self._counts) - self._counts
        steps_back = self._numbers[starts[first]] <= self._numbers[: starts[first] : 9].max()
        return first if steps_back else len(self._counts)

    def _wrong_length(self, counts: Indices, last: int, size: int, ports: int) -> LineError:
        """Name the record that went wrong, given the line at which that came to light."""
        starts = np.cumsum(counts) - counts
        first = int(np.flatnonzero(starts[: last + 1] % size == 0)[-1])
        later = np.flatnonzero(counts[first + 1 :] % 2)
        stop = first + 1 + int(later[0]) if len(later) else len(counts)
        found = int(counts[first:stop].sum())
        if found == size:
            found = int(counts[first : last + 1].sum())
        if not first and (apparent := self.apparent_ports()) not in (None, ports):
            advice = f"It looks like {apparent}-port data: correct the file's name or header."
        elif found < size:
            advice = "Is the file cut short? Mend the row, or save the file again."
        else:
            advice = "Remove the extra columns, or export the file again."
        return LineError(
            self._layout.lines[first],
            f"{found} numbers, but a {ports}-port row has {size}. {advice}",
        )


def _respelled(text: str) -> str:
    """Commas mark decimals where no point does, and else separate numbers."""
    text = text.replace("\N{MINUS SIGN}", "-").replace(";", " ")
    if "," in text:
        separate = "." in text or re.search(r",\s|,[^\s,]*,", text)
        text = text.replace(",", " " if separate else ".")
    return _FORTRAN_EXPONENT.sub("e", text) if "d" in text or "D" in text else text


def _numbers(text: str, line: int) -> Floats:
    words = text.split()
    try:
        if words:
            return np.array(words, float)
    except ValueError:
        pass
    word = next((word for word in words if not _is_number(word)), ",")
    if word.startswith("<"):
        raise LineError(line, "this is a web page, not Touchstone data. Download the raw file.")
    raise LineError(
        line,
        f"{word[:30]!r} is not a number. Is the file cut short, or not Touchstone? "
        "Mend the line, or start it with '!' to make it a comment.",
    )


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


def _ending(text: str) -> str:
    """The shape of a line's last number after its decimal point."""
    fraction = text.split()[-1].lower().partition(".")[2]
    return _DIGIT.sub("0", fraction).replace("-", "+")
