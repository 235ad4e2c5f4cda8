"""Adding poles until they stop paying."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from polewright._arrays import Complexes
from polewright._fitting.goal import Goal
from polewright._fitting.problem import Trial
from polewright._fitting.resize import with_more_poles
from polewright._fitting.settle import settled, sharpened
from polewright._fitting.task import Task

# Neighbouring residuals that correlate less than this are noise.
_WHITE = 0.5
# A fit that leaves more than this share of the data, or of one entry, has not begun to fit it.
_UNEXPLAINED, _UNEXPLAINED_ENTRY = 0.1, 0.7
# An entry under this share of the data's rms is not worth hundreds of poles.
_SIGNIFICANT_ENTRY = 0.05


class Rung(NamedTuple):
    """One step of the search."""

    order: int
    error: float
    fair_error: float  # allowing for the noise that so many coefficients would fit anyway


def fair_error(trial: Trial, order: int, error: float) -> float:
    """The error per degree of freedom that is left."""
    problem = trial.problem
    used = order * (1 + 1 / len(problem.responses)) / (2 * problem.samples.total)
    return error / math.sqrt(max(1 - used, 0.1))


class Growth:
    """A search that can be resumed with a stricter goal."""

    def __init__(self, task: Task, goal: Goal, report: Callable[[int, float], None]) -> None:
        self._task, self._report = task, report
        self.rungs: list[Rung] = []
        problem = task.problem(goal.level(math.inf))
        self._latest = self.best = problem.trial(np.empty(0, complex))
        self._record(self._latest)

    def run(self, goal: Goal) -> str:
        """Grow until there is a reason to stop, and return it."""
        while not (reason := self._reason_to_stop(goal)):
            guide = self._latest
            extra = min(self._stride(goal), goal.max_order - guide.order)
            problem = self._task.problem(goal.level(guide.error), guide.problem.sharpness)
            self._latest = settled(problem, with_more_poles(guide, extra), guide)
            if self._latest.error > goal.aim:
                self._latest = sharpened(self._latest)
            self._record(self._latest)
            if score(goal, self._latest) < score(goal, self.best):
                self.best = self._latest
        return reason

    def _record(self, trial: Trial) -> None:
        order, error = trial.order, trial.error
        self.rungs.append(Rung(order, error, fair_error(trial, order, error)))
        self._report(order, error)

    def _stride(self, goal: Goal) -> int:
        """Long strides far from the aim, but not far past where the trend says it lies."""
        order, error, _ = self.rungs[-1]
        if goal.expected(error) <= goal.aim:
            return max(2, 2 * round(0.025 * order))
        ratio = error / goal.aim
        stride = max(4, order * (1 if ratio > 30 else 0.5 if ratio > 5 else 0.3))
        if len(self.rungs) > 1 and goal.floor < goal.aim and self.rungs[-2].error > error > 0:
            before = self.rungs[-2]
            rate = math.log(before.error / error) / (order - before.order)
            stride = min(stride, max(math.log(ratio / 0.8) / rate, 2, 0.1 * order))
        return 2 * math.ceil(stride / 2)

    def _reason_to_stop(self, goal: Goal) -> str | None:
        latest = self._latest
        order, error = latest.order, goal.expected(latest.error)
        reached = goal.expected(self.best.error) <= goal.aim
        if goal.is_ample(order, error) or (reached and latest is not self.best):
            return "tolerance"
        if order >= goal.max_order:
            return "tolerance" if reached else "max_order"
        if reached:
            return None
        if latest.error < 0.2 * goal.floor and goal.floor > goal.aim:
            return "plateau"
        if not self._is_level(goal, 1.5, 8, 0.3):
            return None
        if abs(_correlation(latest.misfit)) < _WHITE:
            return "noise"
        if self._has_a_delay_to_fit():
            return None
        if goal.stubborn and goal.floor < goal.aim and not self._is_level(goal, 3, 60, goal.slope):
            return None
        return "plateau"

    def _is_level(self, goal: Goal, factor: float, poles: int, slope: float) -> bool:
        """Whether the error has fallen by less than the slope, over that many poles or more."""
        order = self.rungs[-1].order
        earlier = [r for r in self.rungs if order >= max(factor * r.order, r.order + poles)]
        if not earlier:
            return False
        then = min(goal.expected(rung.fair_error) for rung in earlier)
        now = min(goal.expected(rung.fair_error) for rung in self.rungs)
        return now > then * (max(earlier[-1].order, 2) / order) ** slope

    def _has_a_delay_to_fit(self) -> bool:
        """A long delay holds the error level until the poles are nearly enough for all of it."""
        task, latest = self._task, self._latest
        if latest.error > _UNEXPLAINED * task.size:
            return _is_causal(latest.misfit)
        misfit = task.whole(latest.problem, symmetric=False).trial(latest.poles).misfit
        sizes = np.linalg.norm(task.values.reshape(len(task.values), -1), axis=0)
        missed = np.linalg.norm(misfit, axis=1) > _UNEXPLAINED_ENTRY * sizes
        missed &= sizes > _SIGNIFICANT_ENTRY * np.sqrt(np.mean(sizes**2))
        return bool(missed.any()) and _is_causal(misfit[missed])


def score(goal: Goal, trial: Trial) -> float:
    """The goal's score for a trial, before enforcement."""
    return goal.score(trial.order, judged(goal, trial, trial.order, trial.error))


def judged(goal: Goal, trial: Trial, order: int, error: float) -> float:
    """The error to score: no credit is given for fitting noise, unless it reaches the aim."""
    expected = goal.expected(error)
    return expected if expected <= goal.aim else goal.expected(fair_error(trial, order, error))


def _correlation(misfit: Complexes) -> complex:
    """Of each residual with its neighbour. A delay turns it clockwise."""
    return complex(np.vdot(misfit[:, :-1], misfit[:, 1:]) / (np.vdot(misfit, misfit) + 1e-300))


def _is_causal(misfit: Complexes) -> bool:
    correlation = _correlation(misfit)
    return abs(correlation) > _WHITE and not 0 < np.angle(correlation) < 1
