"""Users' text as names that every simulator takes, and as comments that none obeys."""

import re
import unicodedata
from urllib.parse import quote

_LONGEST_NAME, _LONGEST_PARAMETER = 60, 32
# ngspice acts on these words wherever they stand.
_RESERVED = ("gnd", "temper")
# Functions, constants and keywords of one simulator's expressions or another's, the multiplier m,
# and the subcircuit's own pins.
_TAKEN = re.compile(
    r"""(?ix) a?(sin|cos|tan|cot)h? | atan2 | arc(sin|cos|tan) | abs | exp | ln | log(10)? | sqrt?
    | pow | pwrs? | min | max | n?int | floor | ceil | round | sgn | sign | limit | table | if | db
    | ternary_fcn | defined | a?gauss | a?unif | rand(om)? | flat | mc | u2? | uramp | stp | buf
    | inv | hypot | ddt | [si]dt | var | vec | and | x?or | not | div | mod | pi | e | k | q
    | kelvin | boltz | echarge | planck | true | false | time | temp(er)? | tnom | hertz | freq
    | gmin | vt | gnd | params? | poly | value | m | v | i | ref | p\d+ | pw_.*"""
)
# None of these ends a comment, continues a line, quotes, or starts a macro or a substitution.
_HARMLESS = " !#&()+,/:<=>?@[]^|"


def inert(text: str) -> str:
    """The text for a comment, in ASCII: other characters are percent-encoded, as in a URL."""
    return quote(text, _HARMLESS, errors="backslashreplace")


def subcircuit_name(title: str, reserved: frozenset[str] = frozenset()) -> str:
    """The nearest name that every simulator takes."""
    name = _word(title)[:_LONGEST_NAME]
    safe = name[:1].isalpha() and name.lower() not in _RESERVED and name not in reserved
    return name if safe else f"model_{name}".rstrip("_")


def parameter_names(columns: list[str], reserved: frozenset[str] = frozenset()) -> list[str]:
    """Each name as it is if that is safe, or else the nearest safe one. All differ in any case."""

    def nearest(column: str) -> str:
        name = _word(column)[:_LONGEST_PARAMETER]
        safe = name[:1].isalpha() and not _TAKEN.fullmatch(name) and name not in reserved
        return name if safe else f"par_{name}".rstrip("_")

    names: dict[str, str] = {}
    # Those that need no change have the first claim.
    for column in sorted(columns, key=lambda column: nearest(column) != column):
        name, number = nearest(column), 1
        while name.lower() in map(str.lower, names.values()):
            name = f"{nearest(column)}_{(number := number + 1)}"
        names[column] = name
    return [names[column] for column in columns]


def _word(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9_]+", "_", plain).strip("_")
