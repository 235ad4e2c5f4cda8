"""Which columns of a table are its frequency and the two parts of each value."""

from typing import NamedTuple

from polewright._errors import InputError
from polewright._readers.reading import Reading
from polewright._readers.tables.columns import Column, is_value

# The roles of the two columns in each form, the most exact first.
_FORMS = {
    ("real", "imag"): "ri",
    ("db", "phase"): "db",
    ("magnitude", "phase"): "ma",
    ("level", "phase"): "ma",
}
_MOST_NAMES_SHOWN = 12


class Pair(NamedTuple):
    """The two columns of one complex value."""

    first: Column
    second: Column

    @property
    def kind(self) -> str | None:
        """What the headings say that it is."""
        return self.first.heading.kind or self.second.heading.kind

    @property
    def entry(self) -> tuple[str, str] | None:
        """The labels of its row and its column in a matrix."""
        return self.first.heading.entry or self.second.heading.entry


def chosen_columns(columns: list[Column], reading: Reading) -> tuple[Column, list[Pair]]:
    """The frequency's column and the values', by the option or else by the headings."""
    if reading.columns:
        return _numbered(columns, reading.columns)
    frequency = _frequency(columns)
    rest = [c for c in columns if c is not frequency and c.heading.role != "frequency"]
    pairs = _by_trace(_completed(rest)) or _only_pair(rest)
    if len({pair.kind for pair in pairs}) > 1:
        pairs = [pair for pair in pairs if reading.data_kind and pair.kind == reading.data_kind]
    filled = [column for column in rest if is_value(column.cells[0])]
    if not pairs and len(filled) == 2 and not all(column.heading.role for column in filled):
        pairs = [_ordered(*filled)]
    if len(filled) < 2 and not pairs:
        raise InputError(
            "the table has no two columns of values. A fit needs the phase as well as the "
            "magnitude: export both, or the real and imaginary parts."
        )
    if not pairs:
        raise unclear(columns)
    return frequency, pairs


def unclear(columns: list[Column]) -> InputError:
    """The refusal of a table whose columns make no one response."""
    titles = {column.number: column.name for column in columns if column.title}
    listed = ", ".join(f"{n} is {name}" for n, name in list(titles.items())[:_MOST_NAMES_SHOWN])
    return InputError(
        f"it is unclear which of the {columns[-1].number} columns are the response"
        f"{f' ({listed})' if listed else ''}. Give --columns with the number of the frequency's "
        "and of the value's two, such as --columns 1,2,3."
    )


def _numbered(columns: list[Column], numbers: tuple[int, ...]) -> tuple[Column, list[Pair]]:
    chosen = [column for number in numbers for column in columns if column.number == number]
    if max(numbers) > columns[-1].number or len(chosen) % 2 == 0:
        raise InputError(
            f"--columns must name the frequency's column and two for each value, out of the "
            f"table's {columns[-1].number}."
        )
    return chosen[0], [_ordered(*two) for two in zip(chosen[1::2], chosen[2::2], strict=True)]


def _ordered(first: Column, second: Column) -> Pair:
    swapped = first.heading.role in ("imag", "phase") or second.heading.role in ("real", "db")
    return Pair(second, first) if swapped else Pair(first, second)


def _frequency(columns: list[Column]) -> Column:
    named = [column for column in columns if column.heading.role == "frequency"]
    if not named:
        if columns[0].heading.role or len(columns) > 3:
            raise unclear(columns)
        return columns[0]
    # Traces may each bring their own frequencies, which must then be the same.
    first = max(named, key=lambda column: column.heading.unit is not None)
    if any(c.heading.unit == first.heading.unit and c.cells != first.cells for c in named):
        raise unclear(columns)
    return first


def _completed(columns: list[Column]) -> list[Column]:
    """A heading may lean on the one before it: 'S21 (dB), Phase', or ngspice's 'v(a) v(a)'."""
    done: list[Column] = []
    for column in columns:
        own = column.heading
        if done and own.probed and not own.role and own == done[-1].heading:
            done[-1] = done[-1]._replace(heading=own._replace(role="real"))
            own = own._replace(role="imag")
        elif done and (done[-1].heading.role, own.role) in _FORMS and not (own.trace or own.entry):
            before = done[-1].heading
            if own.kind in (None, before.kind):
                own = own._replace(trace=before.trace, entry=before.entry, kind=before.kind)
        done.append(column._replace(heading=own))
    return done


def _by_trace(columns: list[Column]) -> list[Pair]:
    traces: dict[object, list[Column]] = {}
    for column in columns:
        heading = column.heading
        traces.setdefault((heading.trace, heading.entry, heading.kind), []).append(column)
    pairs: dict[object, Pair] = {}
    for group in traces.values():
        for pair in _pairs_in(group):
            # An analyser that shows one response in two traces exports it twice.
            pairs.setdefault((pair.entry, *(tuple(part.cells) for part in pair)), pair)
    return list(pairs.values())


def _pairs_in(columns: list[Column]) -> list[Pair]:
    """The pair of the first form that is whole. Two of one role leave it open which go together."""
    for roles in _FORMS:
        first, second = ([c for c in columns if c.heading.role == role] for role in roles)
        if first and second:
            if len(first) + len(second) > 2:
                raise unclear(columns)
            return [Pair(*first, *second)]
    return []


def _only_pair(columns: list[Column]) -> list[Pair]:
    """Such as the magnitude of trace 1 and the phase of trace 2, if nothing sets them apart."""
    pairs = _pairs_in(columns)
    for first, second in ((pair.first.heading, pair.second.heading) for pair in pairs):
        named = (first.entry, second.entry), (first.kind, second.kind)
        if any(a and b and a != b for a, b in named) or (first.probed and second.probed):
            return []
    return pairs


def form_in(pair: Pair) -> str | None:
    """The form that the headings show, though a magnitude may yet be in dB."""
    return _FORMS.get((pair.first.heading.role or "", pair.second.heading.role or ""))
