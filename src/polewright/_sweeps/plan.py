"""From the options to a first choice, and to what the search may change."""

import math

import numpy as np

from polewright._arrays import Floats
from polewright._errors import InputError
from polewright._models.swept import WIDEST_LOG_RANGE, Parameter
from polewright._sweeps.options import SweepOptions
from polewright._sweeps.selection import Freedom

_FIRST_DEGREE = 3
# The ridge decides terms that the members leave open, so there may be this many terms a member.
_TERMS_PER_MEMBER = 2
# Over a narrower range than this ratio, a logarithmic axis is nearly the linear one.
_LEAST_LOG_RANGE = 1.5
_MOST_PARAMETERS = 5


def planned(
    names: list[str], points: Floats, options: SweepOptions, highest_degree: int
) -> tuple[tuple[Parameter, ...], Freedom]:
    """The parameters as the search starts with them."""
    _check_points(names, points)
    if unknown := [name for name in [*options.degree, *options.axis] if name not in names]:
        raise InputError(f"{unknown[0]!r} is not swept. Choose from: {', '.join(names)}.")
    distinct = [np.unique(column) for column in points.T]
    first = max(int((_TERMS_PER_MEMBER * len(points)) ** (1 / len(names))) - 1, 1)
    parameters = tuple(
        Parameter(
            name,
            float(values[0]),
            float(values[-1]),
            _axis(name, values, options),
            int(options.degree.get(name, min(_FIRST_DEGREE, len(values) - 1, first))),
        )
        for name, values in zip(names, distinct, strict=True)
    )
    _check_degrees(parameters, distinct, options, len(points))
    highest = tuple(
        None if name in options.degree else min(len(values) - 1, highest_degree)
        for name, values in zip(names, distinct, strict=True)
    )
    axes = tuple(
        name not in options.axis and _may_be_logarithmic(values)
        for name, values in zip(names, distinct, strict=True)
    )
    return parameters, Freedom(options.order is None, highest, axes)


def _check_points(names: list[str], points: Floats) -> None:
    if not names:
        raise InputError("a sweep needs at least two members. Add more, or use `fit` for one.")
    if len(names) > _MOST_PARAMETERS:
        raise InputError(
            f"{len(names)} parameters vary, and at most {_MOST_PARAMETERS} may. Hold some fixed."
        )
    centred = (points - points.mean(axis=0)) / np.ptp(points, axis=0)
    if np.linalg.matrix_rank(centred, tol=1e-6) < len(names):
        raise InputError(
            f"the {len(points)} members do not vary {', '.join(names)} independently, so their "
            "effects cannot be told apart. Add members, or remove a column that follows another."
        )


def _may_be_logarithmic(values: Floats) -> bool:
    """With two values, nothing can tell which axis is better."""
    wide = _LEAST_LOG_RANGE * values[0] < values[-1] <= WIDEST_LOG_RANGE * values[0]
    return len(values) > 2 and bool(wide)


def _axis(name: str, values: Floats, options: SweepOptions) -> str:
    """The one that was given, or else the one on which the values are more evenly spread."""
    if name not in options.axis:
        if not _may_be_logarithmic(values):
            return "linear"
        gaps = [np.diff(spread).max() / np.ptp(spread) for spread in (values, np.log(values))]
        return "log" if gaps[1] < gaps[0] else "linear"
    if options.axis[name] == "log" and not 0 < values[-1] <= WIDEST_LOG_RANGE * values[0]:
        raise InputError(
            f"a log axis needs positive values within a ratio of {WIDEST_LOG_RANGE:g}, but {name} "
            f"runs from {values[0]:g} to {values[-1]:g}. Use a linear one."
        )
    return options.axis[name]


def _check_degrees(
    parameters: tuple[Parameter, ...], distinct: list[Floats], options: SweepOptions, members: int
) -> None:
    for (name, *_, degree), values in zip(parameters, distinct, strict=True):
        if degree >= len(values):
            raise InputError(
                f"degree {degree} in {name} needs {degree + 1} values of it, but the members have "
                f"{len(values)}. Ask for at most {len(values) - 1}, or add members."
            )
    needed = math.prod(degree + 1 for degree in options.degree.values())
    if needed > members:
        raise InputError(
            f"these degrees need {needed} members, but there are {members}. Lower them, or add "
            "members."
        )
