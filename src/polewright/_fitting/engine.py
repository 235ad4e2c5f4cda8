"""The automatic engine: grow, prune, enforce, and repair what enforcement cost."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from polewright._bases.expansion import Expansion
from polewright._fitting.finish import Finished, finished, polished_passive
from polewright._fitting.goal import Goal
from polewright._fitting.growth import Growth, Report, Rung
from polewright._fitting.problem import Trial
from polewright._fitting.prune import pruned
from polewright._fitting.resize import with_more_poles
from polewright._fitting.settle import settled
from polewright._fitting.reguard import RUIN, rescued, tamed
from polewright._fitting.task import Task

# Enforcement that worsens the score by more than this is worth repairing.
_DAMAGE = 0.15
# A model that is within the aim all the same gets only a touch-up.
_TOUCH_UP_STEPS = 2
# Times that the free fit's aim is tightened, when enforcement spoils a tolerance.
_MOST_ATTEMPTS = 5


class Outcome(NamedTuple):
    """A model on the task's frequency axis, and why the search ended."""

    model: Expansion
    stop_reason: str


def search(task: Task, goal: Goal, report: Report) -> Outcome:
    """The best trade of order against error that the search finds."""
    growth, inner = Growth(task, goal, report), goal
    found: list[Finished] = []
    for _ in range(_MOST_ATTEMPTS if goal.stubborn else 1):
        reason = growth.run(inner)
        trial = pruned(growth.best, inner)
        if task.passive:
            found += _candidates(task, goal, trial, growth.rungs)
        else:
            found.append(tamed(task, trial, goal.aim))
        best = min(found, key=lambda candidate: _score(goal, candidate))
        if best.error <= goal.aim:
            return Outcome(best.model, "tolerance")
        if reason != "tolerance":
            return Outcome(best.model, reason)
        found, inner = [best], replace(inner, aim=inner.aim * max(0.9 * goal.aim / best.error, 0.5))
    return Outcome(best.model, "plateau")


def _score(goal: Goal, candidate: Finished) -> float:
    return goal.score(candidate.trial.order, candidate.error)


def _candidates(task: Task, goal: Goal, trial: Trial, rungs: list[Rung]) -> Iterator[Finished]:
    """The finished trial, and more costly remedies for as long as enforcement spoils it."""
    hoped = goal.expected(trial.error)
    acceptable = goal.score(trial.order, hoped) + _DAMAGE
    yield (best := finished(task, trial))
    if _score(goal, best) < acceptable:
        return
    if best.error <= goal.aim:
        yield polished_passive(task, best, best.error / 2, _TOUCH_UP_STEPS)
        return
    spare = min(2, goal.max_order - trial.order)
    if spare:
        larger = finished(task, settled(trial.problem, with_more_poles(trial, spare), trial), best)
        if larger.cost < best.cost:
            yield (best := larger)
            if _score(goal, best) < acceptable:
                return
    yield (best := polished_passive(task, best, goal.aim))
    starts = [with_more_poles(trial, min(2 * spare, goal.max_order - trial.order))]
    smaller = [rung for rung in rungs if rung.order < trial.order and rung.error < best.error]
    for poles in starts + [rung.poles for rung in smaller[:1]]:
        if best.error > max(goal.aim, RUIN * hoped):
            yield (best := rescued(task, trial, poles, best, goal.aim))
