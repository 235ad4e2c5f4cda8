"""A Touchstone file's option line and keywords: what its numbers mean, and where they are."""

import re
from dataclasses import dataclass, field

from polewright._data.response import Kind
from polewright._errors import InputError

_UNITS = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
KINDS: dict[str, Kind] = {"s": "S", "y": "Y", "z": "Z"}
_OPTION = re.compile(r"[kmgt]?hz|ma|db|ri|ohms?|[syzghr]|\(?[-+]?[.,]?\d[-+\d.,ej]*\)?|\S+")
_KEYWORD = re.compile(r"\[([^\]]*)\]\s*(.*)")
# Keywords after which the lines are not network data.
_SECTIONS = {
    "reference": "reference",
    "begininformation": "information",
    "noisedata": "noise",
    "end": "end",
}
_WITHOUT_EFFECT = {"networkdata", "endinformation", "numberofnoisefrequencies", *_SECTIONS}


class LineError(InputError):
    """A fault at one line of a file."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")


@dataclass
class Layout:
    """The specification's defaults, then whatever the file says."""

    hertz: float = 1e9
    kind: Kind = "S"
    form: str = "ma"
    resistances: list[complex] = field(default_factory=list)  # from the option line
    references: list[complex] = field(default_factory=list)  # from [Reference]
    options: list[str] | None = None  # the words of the option line, if there is one
    version: int = 1
    ports: int | None = None
    count: int | None = None
    by_columns: bool = True  # a two-port row is S11 S21 S12 S22
    matrix: str = "full"
    rows: list[str] = field(default_factory=list)  # the lines of network data, without comments
    lines: list[int] = field(default_factory=list)  # the number of each of those
    notes: list[str] = field(default_factory=list)

    def meaning(self) -> tuple[object, ...]:
        """All that an option line sets."""
        return self.hertz, self.kind, self.form, self.resistances or [50]


def layout_of(lines: list[str]) -> Layout:
    """Sort a file's lines into settings and data."""
    layout, section = Layout(), "network"
    for number, line in enumerate(lines, 1):
        text = line.partition("!")[0].strip()
        if not text:
            continue
        if text[0] == "[" and (keyword := _KEYWORD.fullmatch(text)):
            name = re.sub(r"[\s_-]", "", keyword[1].lower())
            if section != "information" or name == "endinformation":
                _take_keyword(layout, name, keyword, number)
                section = _SECTIONS.get(name, "network")
        elif section == "information":
            continue
        elif text[0] == "#":
            _take_option_line(layout, text[1:], number)
        elif section == "reference" and len(layout.references) < (layout.ports or 0):
            layout.references += [_ohms(word, number) for word in text.split()]
        elif section in ("network", "reference"):
            layout.rows.append(text)
            layout.lines.append(number)
        if section == "end":
            break
    return layout


def _take_option_line(layout: Layout, text: str, line: int) -> None:
    """The specification ignores all but the first; a later one may yet show that to be wrong."""
    if not layout.options and not layout.rows:
        _take_options(layout, text, line)
        return
    later = Layout()
    try:
        _take_options(later, text, line)
    except LineError:
        return  # a remark
    if layout.options is None or not later.options or later.meaning() == layout.meaning():
        return
    if layout.rows:
        raise LineError(line, "the options change in mid-data. Split the file into its sweeps.")
    layout.notes.append(f"the option line at line {line} is ignored, as only the first counts")


def _take_options(layout: Layout, text: str, line: int) -> None:
    layout.options = words = _OPTION.findall(text.lower().replace("=", " "))
    for word in words:
        if word in _UNITS:
            layout.hertz = _UNITS[word]
        elif word in KINDS:
            layout.kind = KINDS[word]
        elif word in ("ma", "db", "ri"):
            layout.form = word
        elif word in ("g", "h"):
            raise LineError(
                line, f"{word.upper()} parameters are not supported. Export S, Y or Z instead."
            )
        elif word[0] in "(+-.,0123456789" and words[0].isalpha():
            layout.resistances.append(_ohms(word, line))
        elif word not in ("r", "ohm", "ohms"):
            raise LineError(
                line,
                f"{'#' + text[:40]!r} is not an option line. It should look like "
                "'# GHz S MA R 50'; a comment starts with '!'.",
            )


def _take_keyword(layout: Layout, name: str, keyword: re.Match[str], line: int) -> None:
    value = keyword[2].lower()
    if name == "version" and value.startswith(("1", "2")):
        layout.version = int(value[0])
    elif name == "numberofports" and re.fullmatch(r"0*[1-9][0-9]{0,8}", value):
        layout.ports, layout.version = int(value), 2
    elif name == "numberoffrequencies" and re.fullmatch(r"[0-9]{1,12}", value):
        layout.count = int(value)
    elif name == "twoportdataorder" and value.replace("s", "") in ("12_21", "21_12"):
        layout.by_columns = value.replace("s", "") == "21_12"
    elif name == "matrixformat" and value in ("full", "lower", "upper"):
        layout.matrix = value
    elif name == "reference":
        layout.references = [_ohms(word, line) for word in value.split()]
    elif name == "mixedmodeorder":
        raise LineError(line, "mixed-mode data is not supported. Export single-ended ports.")
    elif name not in _WITHOUT_EFFECT:
        raise LineError(
            line,
            f"{keyword[0][:60]!r} is not a Touchstone keyword with a valid value. "
            "Mend the line, or export the file again.",
        )


def _ohms(word: str, line: int) -> complex:
    try:
        ohms = complex(word.rstrip(",").replace(",", "."))
    except ValueError:
        ohms = 0j
    if not ohms.real > 0:
        raise LineError(line, f"{word[:20]!r} is no reference impedance. Give one above 0 ohm.")
    return ohms
