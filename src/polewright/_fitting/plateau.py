"""The steps of an order search, and whether its error has stopped falling."""

from typing import NamedTuple

from polewright._arrays import Complexes
from polewright._fitting.goal import Goal


class Plateau(NamedTuple):
    """Over a factor in order, and at least so many poles, log error falls by under a slope."""

    factor: float
    poles: int
    slope: float


SHORT, LONG = Plateau(1.5, 8, 0.3), Plateau(3, 60, 0.05)


class Rung(NamedTuple):
    """One step of the search."""

    poles: Complexes
    order: int
    error: float
    fair_error: float


def is_on(plateau: Plateau, rungs: list[Rung], goal: Goal) -> bool:
    """For rungs of rising order."""
    order = rungs[-1].order
    reach = min(order / plateau.factor, order - plateau.poles)
    earlier = [rung for rung in rungs if rung.order <= reach]
    if not earlier:
        return False
    then = goal.expected(min(rung.fair_error for rung in earlier))
    now = goal.expected(min(rung.fair_error for rung in rungs))
    return now > then * (max(earlier[-1].order, 2) / order) ** plateau.slope
