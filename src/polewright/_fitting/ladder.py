"""The order search for a method that starts afresh at each order: climb, bisect, complete."""

import math
from collections.abc import Callable
from typing import NamedTuple

from polewright._fitting.completion import Completed
from polewright._fitting.goal import Goal, per_freedom
from polewright._fitting.plateau import LONG, SHORT, Rung, is_on
from polewright._fitting.residual import has_a_delay_to_fit, is_noise
from polewright._fitting.task import Task
from polewright._methods.iteration import Estimate
from polewright._methods.table import Table

# Each rung has this many times the poles of the last. Bisection ends within this share.
_STRIDE, _RESOLUTION = 1.4, 0.04
# How many models are made passive before the best is taken, and how many rungs a tolerance adds.
_MOST_COMPLETIONS, _MOST_EXTRA_RUNGS = 5, 3
# A completion is not worth trying for less promise than this, in log order.
_LEAST_PROMISE = 0.05


class _Attempt(NamedTuple):
    rung: Rung
    estimate: Estimate
    promise: float


class Ladder:
    """Every order that was tried, by the order that was asked for."""

    def __init__(
        self,
        task: Task,
        table: Table,
        goal: Goal,
        estimate: Callable[[int], Estimate],
        complete: Callable[[Estimate], Completed],
    ) -> None:
        self._task, self._table, self._goal = task, table, goal
        self._estimate, self._complete = estimate, complete
        self._attempts: dict[int, _Attempt] = {}
        self._completed: dict[int, Completed] = {}

    def search(self, lowest: int) -> tuple[Completed, str]:
        """The best model, and why the search stopped."""
        self._try(lowest)
        while not (reason := self._reason_to_stop()):
            self._climb()
        self._bisect()
        best, goal = self._best_completed(), self._goal
        # Passivity can cost a tolerance that the free fit met.
        for _ in range(_MOST_EXTRA_RUNGS if goal.stubborn and reason == "tolerance" else 0):
            if best.error <= goal.aim or max(self._attempts) >= goal.max_order:
                break
            self._climb()
            best = self._best_completed()
        if best.error <= goal.aim:
            return best, "tolerance"
        return best, "plateau" if reason == "tolerance" else reason

    def _try(self, order: int) -> None:
        estimate, (count, rows, columns) = self._estimate(order), self._table.values.shape
        best, responses = estimate.best, len(self._table.entries.values)
        # So many states of a minimal model have about the freedom of one pole that all share.
        states = min(rows, columns) if best.model.minimal else 1
        fair = per_freedom(best.error, best.order / states, responses, count)
        rung = Rung(best.model.expansion.poles, math.ceil(order / states), best.error, fair)
        promise = self._goal.hope(best.order, best.error, fair)
        self._attempts[order] = _Attempt(rung, estimate, promise)

    def _climb(self) -> None:
        top = max(self._attempts)
        self._try(min(max(2 * math.ceil(_STRIDE * top / 2), top + 1), self._goal.max_order))

    def _best_order(self) -> int:
        return min(self._attempts, key=lambda order: self._attempts[order].promise)

    def _reason_to_stop(self) -> str | None:
        goal, top, best = self._goal, max(self._attempts), self._best_order()
        rung, estimate, _ = self._attempts[best]
        if goal.expected(rung.error) <= goal.aim:
            paying = best == top < goal.max_order and not goal.is_ample(best, rung.error)
            return None if paying else "tolerance"
        if top >= goal.max_order:
            return "max_order"
        rungs = [attempt.rung for attempt in self._attempts.values()]
        closest, estimate, _ = min(self._attempts.values(), key=lambda attempt: attempt.rung.error)
        if goal.is_at_floor(closest.error):
            return "plateau"
        if not is_on(SHORT, rungs, goal):
            return None
        if is_noise(self._table.misfit(estimate.best.model).reshape(len(self._table.omega), -1).T):
            return "noise"
        if goal.stubborn and not is_on(LONG, rungs, goal):
            return None
        # A method that does worse with twice the poles has run out of digits, delay or not.
        trial = self._task.problem(goal.level(closest.error)).trial(closest.poles)
        sound = rungs[-1].order <= 2 * closest.order + 8
        return None if sound and has_a_delay_to_fit(self._task, trial) else "plateau"

    def _bisect(self) -> None:
        """Close the gaps on either side of the most promising order."""
        while True:
            orders, best = sorted(self._attempts), self._best_order()
            index, enough = orders.index(best), max(1, _RESOLUTION * best)
            sides = orders[max(index - 1, 0) : index + 2]
            if self._goal.is_ample(best, self._attempts[best].rung.error):
                sides = [order for order in sides if order < best]
            other = next((order for order in sides if abs(order - best) > enough), None)
            if other is None:
                return
            middle = (best + other) // 2
            self._try(middle + (middle % 2 if abs(other - best) > 3 else 0))

    def _best_completed(self) -> Completed:
        """Complete the attempts in the order of their promise, while any could still win."""
        waiting = [order for order in self._attempts if order not in self._completed]
        for order in sorted(waiting, key=lambda order: self._attempts[order].promise)[
            :_MOST_COMPLETIONS
        ]:
            reached = min(map(self._score, self._completed.values()), default=math.inf)
            if self._attempts[order].promise > reached - _LEAST_PROMISE:
                break
            self._completed[order] = self._complete(self._attempts[order].estimate)
        return min(self._completed.values(), key=self._score)

    def _score(self, model: Completed) -> float:
        return self._goal.score(model.estimate.best.order, model.error)
