"""Regions of a sweep's range that leaving members out does not test."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import qr, solve_triangular

from polewright._arrays import Floats, Indices, rms
from polewright._bases.chebyshev import chebyshev_terms, grid, grid_counts, total_degrees
from polewright._models.swept import values_at
from polewright._sweeps.finishing import Final, is_poor
from polewright._sweeps.selection import FOLDS
from polewright._sweeps.study import Study

# A point is untested if a polynomial is this many times less certain there than at the members
# that were left out. It matters if the model differs there by this share from the nearest member.
_LESS_CERTAIN, _CHANGE_SHARE = 4.0, 0.1
# The prior: a term of degree 0 is this many times the noise, and each degree this much smaller.
_PRIOR, _DECAY = 1e4, 5.0
_PER_DEGREE, _MOST_POINTS, _MOST_SUSPECTS = 6, 2000, 20


class Gap(NamedTuple):
    """A place where the model changes much, with no member to test it."""

    where: str
    error: float  # the left-out error, times how much less certain the place is


def untested_gap(study: Study, model: Final) -> Gap | None:
    """The least certain one, if there is any."""
    choice = model.judged.candidate.choice
    known = choice.scaled(study.points)
    # An axis with two values is never tested, and has a rule of its own.
    degrees = tuple(
        degree + (len(np.unique(column)) > 2)
        for degree, column in zip(choice.degrees, known.T, strict=True)
    )
    sizes = _PRIOR / _DECAY ** total_degrees(degrees)
    terms = chebyshev_terms(known, degrees) * sizes
    points = grid(grid_counts(degrees, _PER_DEGREE, _MOST_POINTS))
    doubts = _deviations(terms, chebyshev_terms(points, degrees) * sizes)
    tests = [*study.folds(FOLDS), *_slices(known)]
    tested = max(_deviations(np.delete(terms, rows, 0), terms[rows]).max() for rows in tests)
    for index in np.argsort(-doubts)[:_MOST_SUSPECTS]:
        omega, values = study.members[np.linalg.norm(known - points[index], axis=1).argmin()]
        change = rms(model.family.at(points[index], omega) - values)
        if doubts[index] > _LESS_CERTAIN * tested and is_poor(study, change, _CHANGE_SHARE):
            place = values_at(choice.parameters, points[index])
            where = ", ".join(f"{name} = {value:.3g}" for name, value in place.items())
            return Gap(where, rms(model.judged.left_out) * float(doubts[index] / tested))
    return None


def _slices(known: Floats) -> list[Indices]:
    """On a full grid, the members at each axis's middle value, which are left out as well."""
    values = [np.unique(column) for column in known.T]
    if np.prod([len(own) for own in values]) > 1.25 * len(known):
        return []
    pairs = zip(values, known.T, strict=True)
    return [np.flatnonzero(at == own[len(own) // 2]) for own, at in pairs if 2 < len(own) < len(at)]


def _deviations(known: Floats, wanted: Floats) -> Floats:
    """Those of a regression's predictions, for terms with a prior of 1 and a noise of 1."""
    factor = qr(np.vstack([known, np.eye(known.shape[1])]), mode="economic")[1]
    return np.hypot(np.linalg.norm(solve_triangular(factor, wanted.T, trans="T"), axis=0), 1)
