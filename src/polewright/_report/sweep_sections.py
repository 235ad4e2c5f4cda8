"""Which charts a sweep's page has, and in what order."""

from collections import Counter
from collections.abc import Sequence

from polewright._report import gain, poles, verdict
from polewright._report.members import Member, family, member_errors, members_of, pooled_errors
from polewright._report.parts import Impedance, impedances_of
from polewright._report.sections import (
    Contents,
    Panels,
    Picker,
    Section,
    coverage,
    entry_charts,
    entry_picker,
    entry_section,
    part_charts,
    parts_of,
    shown_entries,
)
from polewright._report.step import steps
from polewright._sweeps.result import SweepResult

# These bound the page's size: the members that have curves, and those times the entries.
_MOST_MEMBERS, _MOST_PANELS = 40, 160


def sweep_contents(result: SweepResult) -> Contents:
    """For a swept model."""
    everyone = sorted(members_of(result), key=lambda member: -member.doubt)
    members, errors, first = everyone[:_MOST_MEMBERS], pooled_errors(everyone), everyone[0].case
    shown = shown_entries(first, errors, _MOST_PANELS // len(members))
    wanted = _usual_impedances(everyone)
    curves = [member.case.curves(shown) for member in members]
    parts = [parts_of(member.case, wanted) for member in everyone]
    named = [
        part._replace(label=f"{part.label}, for {member.label}")
        for member, own in zip(everyone, parts, strict=True)
        for part in own
    ]
    parts = [own[: _MOST_PANELS // len(members)] for own in parts]
    responses: Panels = {}
    ohms: Panels = {}
    edges: Panels = {}
    for m, (case, *_) in enumerate(members):
        responses |= {(m, k): entry_charts(case, e, curves[m][k]) for k, e in enumerate(shown)}
        ohms |= {(m, k): part_charts(part) for k, part in enumerate(parts[m])}
        edges |= {(m, k): [chart] for k, chart in enumerate(steps(case, shown))}
    axes = range(len(result.model.parameters))
    families: Panels = {
        (k,): [family(members, entry, [own[k] for own in curves])] for k, entry in enumerate(shown)
    }
    sections = [
        Section(
            "Members",
            ("Parameter",),
            {(k,): [member_errors(result, everyone, k)] for k in axes},
            coverage("worst", members, everyone, "members"),
            "Member",
        ),
        Section("Family", ("Entry",), families),
        entry_section(("Member", "Entry"), responses, first, errors, shown),
        Section(
            "Impedance",
            ("Member", "Impedance"),
            ohms,
            coverage("first", parts[0], wanted, "impedances"),
        ),
        Section("Passivity", (), {(): [gain.passivity([member.case for member in members])]}),
        Section(
            "Poles", ("Parameter",), {(k,): [*poles.trajectories(result.model, k)] for k in axes}
        ),
        Section("Step response", ("Member", "Entry"), edges),
    ]
    pickers = {
        "Entry": entry_picker(first, errors, shown),
        "Member": _member_picker(members),
        "Impedance": Picker([part.label for part in parts[0]]),
        "Parameter": Picker([parameter.name for parameter in result.model.parameters]),
    }
    judged = verdict.on_sweep(result, everyone, named)
    return Contents(judged, pickers, sections, shown, first)


def _usual_impedances(members: Sequence[Member]) -> list[Impedance]:
    """Those that apply to the most members."""
    found = [tuple(impedances_of(member.case)) for member in members]
    return list(Counter(found).most_common(1)[0][0])


def _member_picker(members: Sequence[Member]) -> Picker:
    rows = [
        (m.label, f"{m.error:.1e}", "" if m.left_out is None else f"{m.left_out:.1e}")
        for m in members
    ]
    return Picker([row[0] for row in rows], ("Member", "Rms", "Left out"), rows)
