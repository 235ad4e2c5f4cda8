"""Taking away the poles that stopped paying."""

import math

import numpy as np

from polewright._fitting.goal import Goal
from polewright._fitting.problem import Trial
from polewright._fitting.resize import removals
from polewright._fitting.settle import settled

# The other poles move to make up for a lost one: about this share of its cost remains.
_OPTIMISM = 0.3
# The estimates hold only for a part of the poles at a time.
_LARGEST_SHARE = 0.5
_MOST_ROUNDS = 4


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
