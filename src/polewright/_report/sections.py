"""Which charts the page has, and in what order."""

from collections.abc import Sequence, Sized
from typing import NamedTuple

from polewright._fitting.result import FitResult
from polewright._models.model import rational_of
from polewright._report import entries, gain, impedance, poles, verdict
from polewright._report.case import Case, Curves, Entry, Errors
from polewright._report.charts import Chart, Matrix
from polewright._report.impedance import Part
from polewright._report.parts import Impedance, impedance_curves, impedances_of
from polewright._report.step import steps

# These bound the page's size. Up to 12 ports, every entry has its curves.
_MOST_ENTRIES, _MOST_IMPEDANCES = 144, 32

Panels = dict[tuple[int, ...], list[Chart]]


class Picker(NamedTuple):
    """A choice that every section which names it follows."""

    labels: list[str]
    columns: tuple[str, ...] = ()  # of a table of the choices, whose rows follow
    rows: Sequence[Sequence[str]] = ()


class Section(NamedTuple):
    """Charts for each combination of the pickers' choices."""

    title: str
    pickers: tuple[str, ...]
    panels: Panels
    text: str = ""
    table: str = ""  # the picker whose table is shown
    matrix: Matrix | None = None


class Contents(NamedTuple):
    """All that the page shows."""

    verdict: verdict.Verdict
    pickers: dict[str, Picker]
    sections: list[Section]
    entries: list[Entry]  # those of the picker "Entry"
    case: Case


def parts_of(case: Case, wanted: Sequence[Impedance]) -> list[Part]:
    """The impedances with their curves."""
    found = impedance_curves(case, wanted) if wanted else []
    return [Part(case, kind.label(case), own) for kind, own in zip(wanted, found, strict=True)]


def fit_contents(result: FitResult) -> Contents:
    """For one model."""
    case = Case(result.model, result._data)
    shown = shown_entries(case, case.errors, _MOST_ENTRIES)
    wanted = impedances_of(case)
    parts = parts_of(case, wanted)
    if wanted and wanted[0].kind == "Z":
        parts = sorted(parts, key=Part.worst, reverse=True)[:_MOST_IMPEDANCES]
    curves = zip(shown, case.curves(shown), strict=True)
    responses: Panels = {(k,): entry_charts(case, *pair) for k, pair in enumerate(curves)}
    ohms: Panels = {(k,): part_charts(part) for k, part in enumerate(parts)}
    passivity = [] if result.model.kind == "transfer" else [gain.passivity([case])]
    sections = [
        entry_section(("Entry",), responses, case, case.errors, shown),
        Section("Impedance", ("Impedance",), ohms, coverage("worst", parts, wanted, "impedances")),
        Section("Passivity", (), {(): passivity} if passivity else {}),
        Section("Poles", (), {(): [poles.poles(case), poles.resonances(case)]}),
        Section("Order", (), {(): [poles.order(result)]}),
        Section("Step response", ("Entry",), {(k,): [c] for k, c in enumerate(steps(case, shown))}),
    ]
    pickers = {
        "Entry": entry_picker(case, case.errors, shown),
        "Impedance": Picker([part.label for part in parts]),
    }
    judged = verdict.on_fit(result, case, parts)
    return Contents(judged, pickers, sections, shown, case)


def coverage(which: str, shown: Sized, whole: Sized, things: str) -> str:
    """What a section leaves out, if anything."""
    text = f"The {which} {len(shown)} of the {len(whole)} {things} have curves on this page."
    return text if len(shown) < len(whole) else ""


def shown_entries(case: Case, errors: Errors, most: int) -> list[Entry]:
    """Those that get curves, worst first."""
    return entries.worst_first(errors, most, rational_of(case.model).expansion.is_symmetric())


def entry_charts(case: Case, entry: Entry, curves: Curves) -> list[Chart]:
    """The charts of one entry."""
    makers = [entries.magnitude, entries.phase]
    if case.model.kind == "S" and entry[0] == entry[1]:
        makers.append(entries.smith)
    elif case.data is not None:
        makers.append(entries.deviation)
    return [make(case, entry, curves) for make in makers]


def part_charts(part: Part) -> list[Chart]:
    """The charts of one impedance."""
    error = [] if part.case.data is None else [impedance.impedance_error]
    reactive = impedance.inductance if part.sign() > 0 else impedance.capacitance
    makers = [impedance.impedance, *error, impedance.resistance, reactive]
    if part.case.model.ports <= 2:  # a Q belongs to a part, and says nothing of a larger network
        makers.append(impedance.quality)
    return [make(part) for make in makers]


def entry_section(
    pickers: tuple[str, ...], panels: Panels, case: Case, errors: Errors, shown: list[Entry]
) -> Section:
    """The entries' charts, beside the map and the table of their errors."""
    count, text = errors.worst.size, ""
    if len(shown) < count:
        text = (
            f"{len(shown)} of the {count:,} entries have curves on this page: the worst, and the "
            "largest in size. The map has the error of all, and polewright.plot draws any."
        )
    if count == 1 or case.data is None:
        return Section("Data and model", pickers, panels)
    return Section("Data and model", pickers, panels, text, "Entry", entries.error_matrix(errors))


def entry_picker(case: Case, errors: Errors, shown: list[Entry]) -> Picker:
    """The choice among the entries."""
    rows = [(case.label(e), f"{errors.worst[e]:.1e}", f"{errors.rms[e]:.1e}") for e in shown]
    return Picker([row[0] for row in rows], ("Entry", "Worst", "Rms"), rows)
