"""MDIF files: blocks of network data, each after the values of its variables.

A block is either ACDATA, with a Touchstone option line and columns such as N11X N11Y, or generic,
with columns such as S[1,1](complex) and PortZ[1](complex).
"""

import re
from dataclasses import dataclass, field

import numpy as np

from polewright._arrays import Complexes, Floats
from polewright._data.response import Response, response_with_waves
from polewright._data.sweep import Sweep, labelled_sweep
from polewright._errors import InputError
from polewright._readers.layout import KINDS, LineError, layout_of
from polewright._readers.touchstone import complex_entries, denormalised

_BEGIN = re.compile(r"(?im)^\s*begin\b")
_VARIABLE = re.compile(r"(?i)var\s+(.+?)\s*(?:\(\w*\))?\s*=\s*(.*)")
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
# Libraries of parts list a choice as "3. 0.40 PARTNUMBER": an index, then the value.
_LISTED = re.compile(rf"\d+\.\s+({_NUMBER})(?:\s.*)?")
_COLUMN = re.compile(r"\s*((?:[^\s\[(]|\[[^\]]*\]|\((?=\d+\s*,)[^)]*\))+)(?:\s*\((\w+)\))?")
_ENTRY = re.compile(r"([syz])[\[(](\d+),(\d+)[\])]|([nsyz])(\d)_?(\d)x|([nsyz])(\d+)_(\d+)x")


@dataclass
class _Block:
    line: int
    name: str
    variables: dict[str, tuple[int, str]]
    options: tuple[int, str] | None = None
    columns: str = ""
    rows: list[tuple[int, str]] = field(default_factory=list)


def is_mdif(text: str) -> bool:
    """Whether the text has a block, and a variable to sweep."""
    return bool(_BEGIN.search(text) and re.search(r"(?im)^\s*(var\s|%)", text))


def mdif_sweep(text: str) -> Sweep:
    """Every block of network data is a member. Others, such as noise, are passed over."""
    blocks = [block for block in _blocks(text) if _is_network(_columns(block)[0])]
    if not blocks:
        raise InputError("no block has S, Y or Z parameters. Export those, with their '%' line.")
    notes, names = [], list(blocks[0].variables)
    for block in blocks:
        if set(block.variables) != set(names) or not names:
            raise LineError(
                block.line,
                "the block lacks a variable that the sweep needs. Put a line such as "
                "'VAR w = 1.5' for each one above every block.",
            )
    columns = {}
    for name in names:
        texts = [block.variables[name] for block in blocks]
        if len({text for _, text in texts}) > 1 or re.fullmatch(_NUMBER, texts[0][1]):
            columns[name] = [_value(name, *text) for text in texts]
            if any(_LISTED.fullmatch(text) for _, text in texts):
                notes.append(
                    f"{name} is a list of labels; the number after each index is its value"
                )
    labels = [f"the block at line {block.line}" for block in blocks]
    return labelled_sweep([_response(block) for block in blocks], columns, labels, notes)


def _blocks(text: str) -> list[_Block]:
    blocks: list[_Block] = []
    variables: dict[str, tuple[int, str]] = {}
    block = None
    for number, whole in enumerate(text.split("\n"), 1):
        line = whole.partition("!")[0].strip()
        word = line.split(maxsplit=1)[0].lower() if line else "rem"
        if word == "rem":
            continue
        if block is None and word == "begin":
            blocks.append(block := _Block(number, line[5:].strip(), dict(variables)))
        elif block is None and (variable := _VARIABLE.fullmatch(line)):
            variables[variable[1].strip('"')] = number, variable[2].strip('"').strip()
        elif block is None or word in ("begin", "var"):
            expected = "VAR or BEGIN" if block is None else "END"
            raise LineError(number, f"{expected} was expected here. Export the file again.")
        elif word == "end":
            block = None
        elif line[0] == "#":
            block.options = number, line
        elif line[0] == "%":
            block.columns += " " + line[1:]
        else:
            block.rows.append((number, line))
    if block is not None:
        raise LineError(block.line, "the block has no END. Is the file cut short? Save it again.")
    return blocks


def _value(name: str, line: int, text: str) -> float:
    listed = _LISTED.fullmatch(text)
    if not (listed or re.fullmatch(_NUMBER, text)):
        raise LineError(
            line,
            f"{name} is {text!r:.40}, which is not a number. Give a plain number, with any unit "
            "in the variable's name.",
        )
    return float((listed[1] if listed else text).replace(",", "."))


def _columns(block: _Block) -> tuple[dict[str, int], int]:
    """Where each column starts among a record's numbers, and how many of those there are."""
    starts, width = {}, 0
    for name, kind in _COLUMN.findall(block.columns.lower()):
        starts["".join(name.split())] = width
        paired = kind in ("complex", "3") or (not kind and re.match(r"([syz]|portz)[\[(]", name))
        width += 2 if paired else 1
    return starts, width


def _entry_columns(starts: dict[str, int]) -> dict[str, dict[tuple[int, int], int]]:
    """By the letter of their names: where each entry's two numbers start."""
    found: dict[str, dict[tuple[int, int], int]] = {}
    for name, start in starts.items():
        if entry := _ENTRY.fullmatch(name):
            letter, row, column = filter(None, entry.groups())
            found.setdefault(letter, {})[int(row) - 1, int(column) - 1] = start
    return found


def _is_network(starts: dict[str, int]) -> bool:
    """A noise block calls its best source reflection N11."""
    return bool(_entry_columns(starts)) and "nfmin" not in starts


def _table(block: _Block, width: int) -> Floats:
    numbers: list[float] = []
    for line, text in block.rows:
        words = text.split()
        if wrong := [word for word in words if not re.fullmatch(_NUMBER, word)]:
            raise LineError(line, f"{wrong[0]!r:.40} is not a number. Mend or remove the row.")
        if len(numbers) % width + len(words) > width:
            raise LineError(
                line,
                f"the '%' line names {width} numbers to a frequency, and the rows here do not "
                "have that many. Mend them, or export the file again.",
            )
        numbers += [float(word.replace(",", ".")) for word in words]
    if not numbers or len(numbers) % width:
        raise LineError(block.line, "the block's data is incomplete. Export the file again.")
    return np.reshape(numbers, (-1, width))


def _response(block: _Block) -> Response:
    starts, width = _columns(block)
    letters, table = _entry_columns(starts), _table(block, width)
    letter = next(letter for letter in "snyz" if letter in letters)
    ports = max(map(max, letters[letter])) + 1
    if len(letters[letter]) != ports**2 or min(map(min, letters[letter])) < 0:
        raise LineError(block.line, f"entries of the {ports}-port matrix are missing. Export all.")
    if block.options is None and letter == "n":
        raise LineError(
            block.line, "the block has no option line. Add one, such as '# GHz S MA R 50'."
        )
    line, options = block.options or (block.line, "# Hz RI")
    # One dialect wraps the options, as "# AC( GHZ S MA R 50 FC 1 0 )".
    options = re.sub(r"(?i)ac\s*\(|\bfc\b.*|\)", " ", options)
    layout = layout_of([""] * (line - 1) + [options])

    def entries(columns: list[int], form: str) -> Complexes:
        return complex_entries(
            table[:, [0, *(at + part for at in columns for part in (0, 1))]], form
        )

    places = [letters[letter][entry] for entry in np.ndindex(ports, ports)]
    values = entries(places, layout.form).reshape(-1, ports, ports)
    reference = np.array(layout.resistances[:1] or [50], complex)
    if letter == "n":
        values = denormalised(values, layout.kind, np.repeat(reference, ports))
    if all(f"portz[{port + 1}]" in starts for port in range(ports)):
        reference = entries([starts[f"portz[{port + 1}]"] for port in range(ports)], "ri")
    kind = KINDS.get(letter, layout.kind)
    try:
        return response_with_waves(table[:, 0] * layout.hertz, values, kind, reference, "power")
    except InputError as error:
        raise LineError(block.line, str(error)) from None
