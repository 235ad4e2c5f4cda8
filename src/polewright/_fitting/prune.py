"""Taking away the poles that stopped paying."""

import math

import numpy as np

from polewright._fitting.goal import Goal
from polewright._fitting.problem import Trial
from polewright._fitting.resize import removals, with_more_poles
from polewright._fitting.settle import settled

# The other poles move to make up for a lost one: about this share of its cost remains.
_OPTIMISM = 0.3
# The estimates hold only for a part of the poles at a time.
_LARGEST_SHARE = 0.5
_MOST_ROUNDS = 4
# A large fit this far under its aim overshot; it is retried with this share fewer poles.
_OVERSHOOT, _LARGE, _CUT = 0.3, 40, 0.12
_MOST_CUTS = 12


def pruned(trial: Trial, goal: Goal) -> Trial:
    """The best-scoring trial found by dropping poles and polishing the rest."""
    for _ in range(_MOST_ROUNDS):
        doomed, improved = _dispensable(trial, goal), False
        for attempt in range(2):
            if not doomed:
                break
            smaller = settled(trial.problem, np.delete(trial.poles, doomed), trial, relocations=0)
            if goal.promise(smaller) < goal.promise(trial):
                trial, improved = smaller, not attempt
                break
            doomed = doomed[: len(doomed) // 2]
        if not improved:
            break
    return _whittled(trial, goal)


def shrunk(trial: Trial, order: int) -> Trial:
    """The trial cut down to an order, with all poles free to find new places."""
    doomed, left = [], trial.order
    for index, _ in removals(trial):
        doomed.append(index)
        left -= 2 if trial.poles[index].imag else 1
        if left <= order:
            break
    smaller = trial.problem.trial(np.delete(trial.poles, doomed))
    return settled(trial.problem, with_more_poles(smaller, order - left), smaller, relocations=3)


def _whittled(trial: Trial, goal: Goal) -> Trial:
    """Try smaller orders that the estimates cannot foresee, as they need the poles rearranged."""
    cut = max(round(_CUT * trial.order), 2)
    for _ in range(_MOST_CUTS):
        error = goal.expected(trial.error)
        overshot = trial.order > _LARGE and error < _OVERSHOOT * goal.aim
        if not (overshot or (goal.stubborn and error <= goal.aim)) or not trial.order:
            break
        smaller = shrunk(trial, max(trial.order - cut, 0))
        if goal.promise(smaller) < goal.promise(trial):
            trial = smaller
        elif (cut := cut // 2) <= _CUT * trial.order / 4:
            break
    return trial


def _dispensable(trial: Trial, goal: Goal) -> list[int]:
    """The poles whose loss promises the best score."""
    order, best, count = trial.order, goal.promise(trial), 0
    indices: list[int] = []
    for index, added in removals(trial):
        indices.append(index)
        order -= 2 if trial.poles[index].imag else 1
        error = math.sqrt(trial.error**2 + _OPTIMISM * added)
        promised = goal.promise(trial, order, error)
        if promised < best:
            best, count = promised, len(indices)
        elif promised > best + 1:
            break
        if order < _LARGEST_SHARE * trial.order:
            break
    return indices[:count]
