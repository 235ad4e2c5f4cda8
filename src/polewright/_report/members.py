"""A sweep's members beside its model, and the charts that compare them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from polewright._arrays import rms
from polewright._data.response import Response, as_scattering
from polewright._report.case import Case, Curves, Entry, Errors
from polewright._report.charts import DATA, FURTHER, MODEL, Axis, Chart, Style, Trace, shade
from polewright._report.entries import decibels
from polewright._sweeps.result import SweepResult

_INK = "#20262e"


class Member(NamedTuple):
    """One of the sweep, or of the validation members."""

    case: Case
    values: dict[str, float]
    validates: bool
    left_out: float | None  # its rms error in the fit that left it out

    @property
    def error(self) -> float:
        """The model's rms error on it."""
        return rms(self.case.errors.rms)

    @property
    def doubt(self) -> float:
        """The larger of its errors, by which members are ranked."""
        return max(self.error, self.left_out or 0.0)

    @property
    def label(self) -> str:
        """Its values, in words."""
        text = ", ".join(f"{name} = {value:.6g}" for name, value in self.values.items())
        return text + " (validation)" * self.validates


def members_of(result: SweepResult) -> list[Member]:
    """Those of the sweep in their order, and then any that validate."""
    model, found = result.model, []
    reference = model.reference_impedance
    for validates, sweep in ((False, result._sweep), (True, result._validation)):
        if sweep is None:
            continue
        for index, (member, point) in enumerate(zip(sweep.members, sweep.points, strict=True)):
            given = dict(zip(sweep.names, point.tolist(), strict=True))
            values = {parameter.name: given[parameter.name] for parameter in model.parameters}
            scattering = as_scattering(member, reference)
            data = Response(member.frequencies, scattering, reference_impedance=reference)
            left_out = None if validates else result._left_out.get(index)
            found.append(Member(Case(model.at(**values), data), values, validates, left_out))
    return found


def pooled_errors(members: Sequence[Member]) -> Errors:
    """Each entry's, over all members."""
    each, worst, size = np.array([member.case.errors for member in members]).swapaxes(0, 1)
    return Errors(np.sqrt((each**2).mean(0)), worst.max(0), np.sqrt((size**2).mean(0)))


def member_errors(result: SweepResult, members: Sequence[Member], axis: int) -> Chart:
    """Against one parameter."""
    name, _, _, scale, _ = result.model.parameters[axis]
    groups: list[tuple[str, str, Style, list[tuple[Member, float | None]]]] = [
        ("members", DATA, "dots", [(m, m.error) for m in members if not m.validates]),
        ("when left out", MODEL, "rings", [(m, m.left_out) for m in members]),
        ("validation", FURTHER, "crosses", [(m, m.error) for m in members if m.validates]),
    ]
    traces = []
    for label, colour, style, pairs in groups:
        if rows := [(m.values[name], error) for m, error in pairs if error is not None]:
            x, y = np.array(rows).T
            traces.append(Trace(label, x, y, colour, style))
    caption = "A ring is a member's error in a fit that did not see it. Not all are left out."
    across, up = Axis(name, log=scale == "log"), Axis("rms error", log=True)
    return Chart("Error of each member", across, up, tuple(traces), caption, scattered=True)


def family(members: Sequence[Member], entry: Entry, curves: Sequence[Curves]) -> Chart:
    """One entry of every member, coloured in the order of their values."""
    ranked = sorted(zip(members, curves, strict=True), key=lambda pair: [*pair[0].values.values()])
    data = [
        Trace(member.label, own.hertz, decibels(own.data), shade(rank / max(len(ranked) - 1, 1)))
        for rank, (member, own) in enumerate(ranked)
    ]
    model = [Trace("model", own.grid, decibels(own.model), _INK, "thin") for _, own in ranked]
    case = members[0].case
    caption = "The data is in colour, from blue for the lowest values to red. The model is black."
    title = f"{case.label(entry)} across the sweep"
    return Chart(title, case.axis, Axis("Magnitude", "dB"), (*data, *model), caption)
