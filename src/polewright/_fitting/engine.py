"""The automatic engine: grow, prune, enforce, and repair what enforcement cost."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from polewright._bases.expansion import Expansion
from polewright._fitting.finish import Finished, finished, polished_passive
from polewright._fitting.goal import Goal
from polewright._fitting.growth import Growth
from polewright._fitting.problem import Trial
from polewright._fitting.prune import pruned
from polewright._fitting.resize import with_more_poles
from polewright._fitting.settle import settled
from polewright._fitting.task import Task

# Enforcement that worsens the score by more than this is worth repairing.
_DAMAGE = 0.15
# A model that is within the aim all the same gets only a touch-up.
_REPAIR_STEPS, _TOUCH_UP_STEPS = 10, 2
_MOST_ATTEMPTS = 5


class Outcome(NamedTuple):
    """A model on the task's frequency axis, and why the search ended."""

    model: Expansion
    stop_reason: str


def search(task: Task, goal: Goal, report: Callable[[int, float], None]) -> Outcome:
    """The best trade of order against error that the search finds."""
    growth, inner, best = Growth(task, goal, report), goal, None
    for _ in range(_MOST_ATTEMPTS if goal.stubborn else 1):
        reason = growth.run(inner)
        trial = pruned(growth.best, inner)
        candidate = _repaired(task, goal, trial, finished(task, trial))
        improved = best is None or _score(goal, candidate) < _score(goal, best)
        best = candidate if best is None or improved else best
        if best.error <= goal.aim or reason != "tolerance":
            break
        inner = replace(inner, aim=inner.aim * max(0.9 * goal.aim / candidate.error, 0.5))
    assert best is not None
    if best.error <= goal.aim:
        return Outcome(best.model, "tolerance")
    return Outcome(best.model, "plateau" if reason == "tolerance" else reason)


def _score(goal: Goal, candidate: Finished) -> float:
    return goal.score(candidate.trial.order, candidate.error)


def _repaired(task: Task, goal: Goal, trial: Trial, first: Finished) -> Finished:
    hoped = goal.score(trial.order, goal.expected(trial.error))
    if _score(goal, first) < hoped + _DAMAGE:
        return first
    if first.error <= goal.aim:
        moved = polished_passive(task, first, _TOUCH_UP_STEPS, first.error / 2)
        return min(first, moved, key=lambda candidate: _score(goal, candidate))
    start = first
    if trial.order + 2 <= goal.max_order:
        larger = settled(trial.problem, with_more_poles(trial, 2), trial)
        second = finished(task, larger, first)
        if _score(goal, second) < hoped + _DAMAGE:
            return second
        start = min(first, second, key=lambda candidate: candidate.cost)
    moved = polished_passive(task, start, _REPAIR_STEPS, goal.aim)
    return min(first, start, moved, key=lambda candidate: _score(goal, candidate))
