"""Whether a swept model can be trusted between its members."""

from collections.abc import Iterator

import numpy as np

from polewright._arrays import Indices, rms
from polewright._sweeps.candidates import Candidate, Method
from polewright._sweeps.finishing import Final, is_poor
from polewright._sweeps.gaps import Gap
from polewright._sweeps.study import Study
from polewright._units import hertz_text

# Leaving out every member at one value can halve a degree, so it is allowed a larger share.
_POOR_SLICE_SHARE = 0.25
_FAR_CORNER = 0.8
_ADVICE = "Sweep in finer steps, over a narrower range or up to a lower frequency."


def warning_on(
    study: Study, model: Final, method: Method, gap: Gap | None, validation_error: float | None
) -> str | None:
    """Why the model should not be used between the members, if so."""
    size = study.size
    # Members that the fit never saw outweigh any estimate.
    if validation_error is not None and is_poor(study, validation_error):
        return f"the validation members are missed by {validation_error / size:.0%}. {_ADVICE}"
    if validation_error is None and (doubt := _too_coarse(study, model, method, gap)):
        return doubt
    if not is_poor(study, model.error):
        return None
    missed = f"the members themselves are missed by {model.error / size:.0%}"
    if is_poor(study, model.judged.candidate.error):
        return f"{missed}. Check that `fit` can fit each by itself, and raise any order given."
    return f"{missed} once the model is passive. Sweep a narrower range, or skip passivity."


def _too_coarse(study: Study, model: Final, method: Method, gap: Gap | None) -> str | None:
    size, left_out = study.size, rms(model.judged.left_out)
    if is_poor(study, left_out):
        return (
            "the sweep is too coarse, or not smooth enough, to interpolate: members that are "
            f"left out are missed by {min(left_out / size, 9.99):.0%}. {_ADVICE}"
        )
    for name, error in _slice_errors(study, model, method):
        if is_poor(study, error, _POOR_SLICE_SHARE):
            return (
                f"the sweep is too coarse in {name} to interpolate: with one of its values "
                f"left out, that is missed by {min(error / size, 9.99):.0%}. {_ADVICE}"
            )
    if gap and is_poor(study, gap.error, 0):
        return (
            f"the sweep is too coarse near {gap.where}: the model changes much there, and no "
            "member tests it. Add members there, or give some to validate with."
        )
    return None


def notes_on(study: Study, model: Final, gap: Gap | None) -> Iterator[str]:
    """What the sweep leaves untested."""
    choice = model.judged.candidate.choice
    for parameter, column in zip(choice.parameters, study.points.T, strict=True):
        if len(np.unique(column)) == 2:
            yield f"{parameter.name} has only two values, so nothing tests the model between them"
    points = choice.scaled(study.points)
    corners = np.array(list(np.ndindex((2,) * points.shape[1]))) * 2 - 1
    if np.abs(corners[:, None] - points).max(axis=2).min(axis=1).max() > _FAR_CORNER:
        yield "a corner of the range has no member near it, so the model extrapolates there"
    if gap:
        yield f"no member tests the model near {gap.where}: validate it there before you rely on it"
    lows, highs = np.array([member.omega[[0, -1]] for member in study.members]).T
    if np.ptp(highs) > 0.01 * highs.max() or np.ptp(lows) > 0.5 * lows.max():
        low, high = (
            hertz_text(edge * study.unit / (2 * np.pi)) for edge in (lows.max(), highs.min())
        )
        shared = f"they share {low} to {high}" if lows.max() < highs.min() else "they share none"
        yield f"the members' bands differ ({shared}); trust the model only in those nearby"


def _slice_errors(study: Study, model: Final, method: Method) -> Iterator[tuple[str, float]]:
    """On a grid, a left-out member's neighbours at the same value hide a coarse axis."""
    candidate = model.judged.candidate
    for axis, parameter in enumerate(candidate.choice.parameters):
        column = study.points[:, axis]
        values = np.unique(column)
        if len(values) == 2:  # then the two must at least be alike
            ends = np.outer([-1, 1], np.eye(study.points.shape[1])[axis])
            low, high = (model.family.at(end, study.members[study.central].omega) for end in ends)
            yield parameter.name, rms(high - low) / 2
        elif len(values) < len(column):
            spread = parameter.scaled(values)
            rows = np.flatnonzero(column == values[1 + np.argmax(spread[2:] - spread[:-2])])
            error = _missed(candidate, rows)
            if is_poor(study, error, _POOR_SLICE_SHARE) and parameter.degree > len(values) - 2:
                # The other values cannot carry this degree.
                lower = candidate.choice.changed(axis, parameter._replace(degree=len(values) - 2))
                error = min(error, _missed(method.candidate(lower) or candidate, rows))
            yield parameter.name, error


def _missed(candidate: Candidate, rows: Indices) -> float:
    return rms(np.nan_to_num(candidate.without(rows), nan=1e30))
